// The report's controls. `window.lvbookFigures` settles when the latest drawing is done.

const MONTH = 1 / 12;
const choice = byId("choice");
const missedOf = (expiry) => expiry.quotes.filter((quote) => quote.why).length;
const barelyMissedOf = (expiry) => expiry.quotes.filter((quote) => quote.why === data.underATick).length;

function placeOfLargest(score) {
  const scores = expiries.map(score);
  return scores.indexOf(Math.max(...scores));
}

// Misses of under a tick only settle a tie.
const worst = placeOfLargest((expiry) => (missedOf(expiry) - 0.999 * barelyMissedOf(expiry)) / (expiry.quotes.length || 1));
const nearestMonth = placeOfLargest((expiry) => -Math.abs(expiry.maturity - MONTH));

function choose(place) {
  const expiry = expiries[place];
  choice.selectedIndex = place;
  byId("earlier").disabled = place === 0;
  byId("later").disabled = place === expiries.length - 1;
  byId("facts").textContent =
    `Forward ${level(expiry.forward)}. ATM vol ${percent(expiry.atm_vol)}. ` +
    `Missed ${missedOf(expiry) || "none"} of ${expiry.quotes.length}` +
    (barelyMissedOf(expiry) ? `, ${barelyMissedOf(expiry)} of them by under a tick.` : ".");
  document.querySelectorAll("#terms tbody tr").forEach((row, number) => row.classList.toggle("chosen", number === place));
  return (window.lvbookFigures = drawExpiry(expiry, byId("near").checked));
}

function drawAll() {
  window.lvbookFigures = Promise.all([drawTerms(), choose(choice.selectedIndex), drawMap()]);
}

for (const details of document.querySelectorAll("details.quotes")) {
  details.addEventListener("toggle", () => fillList(details));
  fillList(details);
}

choice.addEventListener("change", () => choose(choice.selectedIndex));
byId("near").addEventListener("change", () => choose(choice.selectedIndex));
byId("earlier").addEventListener("click", () => choose(choice.selectedIndex - 1));
byId("later").addEventListener("click", () => choose(choice.selectedIndex + 1));
byId("worst").addEventListener("click", () => choose(worst));
byId("worst").disabled = !missedOf(expiries[worst]);
document.addEventListener("click", ({ target }) => target.dataset?.expiry && choose(Number(target.dataset.expiry)));

choice.selectedIndex = data.passed ? nearestMonth : worst;
drawAll();
matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", drawAll);
// A phone's address bar changes the height at every scroll, and only the width matters.
let drawnWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (document.body.clientWidth === drawnWidth) return;
  drawnWidth = document.body.clientWidth;
  drawAll();
}).observe(document.body);
