// The report's controls. `window.lvbookFigures` settles when the latest drawing is done.

const MONTH = 1 / 12;
const NEAR = 2.5; // standard deviations from the forward
const [choice, near] = [byId("choice"), byId("near")];
const worst = expiries.findIndex((expiry) => expiry.maturity === data.worst);
const fromAMonth = expiries.map((expiry) => Math.abs(expiry.maturity - MONTH));
const opening = data.passed || worst < 0 ? fromAMonth.indexOf(Math.min(...fromAMonth)) : worst;

function facts(expiry) {
  const missed = expiry.quotes.filter((quote) => quote.why);
  const barely = missed.filter((quote) => quote.why === data.underATick).length;
  return [
    `Forward ${level(expiry.forward)}.`,
    `ATM vol ${withRange(expiry, "atm_vol")}.`,
    `Missed ${missed.length || "none"} of ${expiry.quotes.length} fitted quotes${barely ? `, ${barely} of them by under a tick` : ""}.`,
    expiry.unseen.length && `Also missed ${expiry.unseen.length} of those not fitted.`,
  ].filter(Boolean).join(" ");
}

// Shows what the controls say.
function show() {
  const place = choice.selectedIndex;
  const expiry = expiries[place];
  const shown = (row) => !near.checked || Math.abs(Math.log(row.strike / expiry.forward)) <= NEAR * expiry.deviation;
  byId("earlier").disabled = place === 0;
  byId("later").disabled = place === expiries.length - 1;
  byId("facts").textContent = facts(expiry);
  for (const row of document.querySelectorAll(".by-expiry tbody tr")) row.classList.toggle("chosen", row.sectionRowIndex === place);
  fillChain(expiry, shown);
  return (window.lvbookFigures = drawExpiry(expiry, shown));
}

// The choice is kept in the address's query, which the links to sections leave alone.
function choose(place, record = "replaceState", hash = location.hash) {
  choice.selectedIndex = place;
  show();
  try {
    history[record](null, "", `?expiry=${keys[place]}${near.checked ? "&near" : ""}${hash}`);
  } catch {
    // A page inside a sandboxed frame has no address of its own.
  }
}

// Sets the controls from the address, and says whether that changed them.
function readAddress() {
  const query = new URLSearchParams(location.search);
  const named = keys.indexOf(query.get("expiry"));
  const place = named < 0 ? opening : named;
  const changed = place !== choice.selectedIndex || query.has("near") !== near.checked;
  [choice.selectedIndex, near.checked] = [place, query.has("near")];
  return changed;
}

function followLink(event) {
  const place = event.target.dataset?.expiry;
  if (place === undefined || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  choose(Number(place), "pushState", "#expiry");
  byId("expiry").scrollIntoView();
  choice.focus({ preventScroll: true });
}

function drawAll() {
  window.lvbookFigures = Promise.all([drawTerms(), show(), drawMap()]);
}

document.querySelectorAll(".scrolls").forEach(addCue);
document.querySelectorAll("a[data-expiry]").forEach((link) => linkTo(link, link.dataset.expiry));
for (const details of document.querySelectorAll("details.quotes")) {
  details.addEventListener("toggle", () => fillList(details));
  fillList(details);
}

choice.addEventListener("change", () => choose(choice.selectedIndex));
near.addEventListener("change", () => choose(choice.selectedIndex));
byId("earlier").addEventListener("click", () => choose(choice.selectedIndex - 1));
byId("later").addEventListener("click", () => choose(choice.selectedIndex + 1));
byId("worst").addEventListener("click", () => choose(worst));
byId("worst").disabled = worst < 0;
document.addEventListener("click", followLink);
addEventListener("popstate", () => readAddress() && show());

readAddress();
drawAll();
matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", drawAll);
// A phone's address bar changes the height at every scroll, and only the width matters.
let drawnWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (document.body.clientWidth === drawnWidth) return;
  drawnWidth = document.body.clientWidth;
  drawAll();
}).observe(document.body);
