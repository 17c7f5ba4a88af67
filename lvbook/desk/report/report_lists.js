// The lists of quotes: the missed, the dropped, and those of one expiry. Cells are set as text, never as HTML.

const FIRST = 12; // the rows that a list shows before the reader asks for more
const MORE = 500; // the rows that one press adds
const dropped = rowsOf(data.dropped);
const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
const option = (quote) => `${plain(quote.strike)} ${quote.kind}`;

function missedList(reason) {
  const rows = [...quotes, ...unseen].filter((quote) => quote.why === reason);
  const size = (quote) => Math.abs(Number.isFinite(quote.points) ? quote.points : quote.miss);
  const columns = {
    Expiry: (quote) => quote.expiry,
    Option: option,
    Miss: (quote) => signed(quote.miss),
    ...(rows.some((quote) => Number.isFinite(quote.points)) && { "Vol points": (quote) => signed(quote.points) }),
    ...priceColumns(rows),
    Reprice: (quote) => modelled(quote.repriced),
  };
  return { rows: rows.sort((one, other) => size(other) - size(one)), columns };
}

function droppedList(reason) {
  const rows = dropped.filter((quote) => quote.fate === reason);
  const columns = {
    Expiry: (quote) => quote.expiry || "–",
    Option: option,
    ...priceColumns(rows),
    Row: (quote) => plain(quote.row),
    ...(data.dropped.file && { File: (quote) => quote.file }),
  };
  return { rows, columns };
}

function expiryList(expiry, shown) {
  const rows = [...expiry.quotes, ...expiry.unseen].filter(shown).sort((one, other) => one.strike - other.strike);
  const vol = (name) => (quote) => percent(quote[name]).replace("%", "");
  const columns = {
    Option: option,
    ...priceColumns(rows),
    Reprice: (quote) => modelled(quote.repriced),
    Miss: (quote) => (quote.miss ? signed(quote.miss) : ""),
    ...(rows.some(hasSpread) && { "Bid vol": vol("bid_vol"), "Ask vol": vol("ask_vol") }),
    ...(!rows.every(hasSpread) && { "Quote vol": vol("implied_vol") }),
    "Reprice vol": vol("repriced_vol"),
    ...(rows.some((quote) => quote.premium > 0) && { "Early exercise": (quote) => (quote.premium ? modelled(quote.premium) : "") }),
    Status: (quote) => quote.why || "met",
  };
  return { rows, columns };
}

function priceColumns(rows) {
  const twoSided = (quote) => Number.isFinite(quote.bid) || Number.isFinite(quote.ask);
  return {
    ...(rows.some(twoSided) && { Bid: (quote) => quoted(quote.bid), Ask: (quote) => quoted(quote.ask) }),
    ...(!rows.every(twoSided) && { Quote: (quote) => quoted(quote.price) }),
  };
}

function addRow(body, quote, columns) {
  const row = add(body, "tr");
  const [first, ...cells] = Object.values(columns).map((cell) => cell(quote));
  const place = columns.Expiry ? expiries.findIndex(({ maturity }) => maturity === quote.maturity) : -1;
  if (place < 0) add(row, "th", { textContent: first });
  else linkTo(add(add(row, "th"), "a", { textContent: first }), place);
  for (const textContent of cells) add(row, "td", { textContent });
  return row;
}

function linkTo(link, place) {
  link.href = `?expiry=${keys[place]}#expiry`;
  link.dataset.expiry = place;
}

// Says under a table's box which way it scrolls, whenever some of the table is out of sight.
function addCue(box) {
  const cue = Object.assign(document.createElement("p"), { className: "aside cue" });
  box.after(cue);
  const sizes = new ResizeObserver(() => {
    const sideways = box.scrollWidth > box.clientWidth + 1 && "sideways for more columns";
    const down = box.scrollHeight > box.clientHeight + 1 && "down for more rows";
    cue.textContent = sideways || down ? `Scroll the table ${[sideways, down].filter(Boolean).join(", and ")}.` : "";
  });
  for (const part of [box, box.firstElementChild]) sizes.observe(part);
}

// An empty table in a box that scrolls. Returns its body.
function addTable(parent, ariaLabel, columns) {
  const box = add(parent, "div", { className: "scrolls", tabIndex: 0, role: "region", ariaLabel });
  const table = add(box, "table");
  const head = add(add(table, "thead"), "tr");
  for (const textContent of Object.keys(columns)) add(head, "th", { textContent });
  addCue(box);
  return add(table, "tbody");
}

// The table of one expiry, which opens at the forward.
function fillChain(expiry, shown) {
  const { rows, columns } = expiryList(expiry, shown);
  byId("chain").replaceChildren();
  const body = addTable(byId("chain"), `The quotes of ${expiry.name}`, columns);
  for (const quote of rows) addRow(body, quote, columns).classList.toggle("missed", Boolean(quote.why));
  const box = body.closest(".scrolls");
  const atTheMoney = body.rows[rows.findIndex((quote) => quote.strike >= expiry.forward)];
  if (atTheMoney) box.scrollTop = atTheMoney.offsetTop - box.clientHeight / 2;
}

function fillList(details) {
  if (!details.open || details.querySelector("table")) return;
  const { source, reason } = details.dataset;
  const { rows, columns } = (source === "missed" ? missedList : droppedList)(reason);
  const body = addTable(details, reason, columns);
  const button = add(details, "button");
  const extend = (count) => {
    for (const quote of rows.slice(body.rows.length, body.rows.length + count)) addRow(body, quote, columns);
    const left = rows.length - body.rows.length;
    button.hidden = !left;
    button.textContent = left > MORE ? `Show ${MORE} more, of ${left.toLocaleString("en")}` : `Show the other ${left}`;
  };
  button.addEventListener("click", () => extend(MORE));
  extend(FIRST);
}
