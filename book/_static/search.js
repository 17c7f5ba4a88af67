// A search result's preview is cut from its page's text. Give it the prose, without buttons, folded code or LaTeX.
addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const SIGNS = {
    sigma: "σ", lambda: "λ", pi: "π", eta: "η", theta: "θ", tau: "τ", mu: "μ", rho: "ρ", delta: "δ", varepsilon: "ε",
    times: "×", le: "≤", ge: "≥", "%": "%",
  };
  // A formula that cannot be written on one line of plain text is left out.
  const plain = (latex) => {
    const text = latex.trim().slice(2, -2).replace(/\\([a-z]+|%)/g, (command, name) => SIGNS[name] ?? command);
    return /[\\{}^_]/.test(text) ? "…" : text;
  };
  Search.htmlToText = (html, anchor) => {
    const article = new DOMParser().parseFromString(html, "text/html").querySelector("article.bd-article");
    if (!article) return "";
    let part = (anchor && article.querySelector(`[id="${anchor.slice(1)}"]`)) || article;
    while (part.tagName === "DT") part = part.nextElementSibling; // a term is shown by its definition
    part.querySelectorAll(".headerlink, .eqno, .viewcode-link, script, style, details.hide").forEach((node) => node.remove());
    part.querySelectorAll(".math").forEach((node) => node.replaceWith(plain(node.textContent)));
    return part.textContent.replace(/\s+/g, " ").trim();
  };
});

// The theme loads the search on every page, so Sphinx takes each for the search page and marks no words in it.
// Here each result's link carries the words, and its page marks them and scrolls to the first.
addEventListener("DOMContentLoaded", async () => {
  const asked = new URLSearchParams(location.search), results = document.getElementById("search-results");
  if (results) {
    new MutationObserver(() => {
      for (const link of results.querySelectorAll("a[href]")) link.search = new URLSearchParams({ highlight: asked.get("q") });
    }).observe(results, { childList: true, subtree: true });
  }
  const article = document.querySelector("article.bd-article");
  if (!article || !asked.get("highlight")) return;
  await Promise.all([window.MathJax?.startup?.promise, window.lvbookFigures]); // both move the text down the page

  const prose = (node) => !node.parentElement.closest("script, style, svg, .math, summary, .highlighted");
  const texts = (walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT), found = []) => {
    while (walker.nextNode()) found.push(walker.currentNode);
    return found.filter(prose);
  };
  const whole = texts().map((node) => node.data.toLowerCase()).join(" ");
  for (const word of splitQuery(asked.get("highlight").toLowerCase()).filter((word) => !stopwords.includes(word))) {
    // The search matches stems, so the page may have only another form of the word.
    const term = whole.includes(word) ? word : new Stemmer().stemWord(word).replace(/i$/, "");
    if (term) texts().forEach((node) => _highlightText(node, term, "highlighted"));
  }
  const marks = [...article.querySelectorAll(".highlighted")];
  const first = marks.find((mark) => mark.checkVisibility()) ?? marks[0];
  if (!first || location.hash) return;
  for (let fold = first.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  first.scrollIntoView({ block: "center", behavior: "instant" });
});
