// The lists of missed and dropped quotes. Cells are set as text, never as HTML.

const MORE = 500; // the rows that one press adds
const dropped = rowsOf(data.dropped);
const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
const option = (quote) => `${plain(quote.strike)} ${quote.kind}`;

function missedList(reason) {
  const rows = quotes.filter((quote) => quote.why === reason);
  const size = (quote) => Math.abs(hasSpread(quote) || Number.isNaN(quote.points) ? quote.miss : quote.points);
  const columns = {
    Expiry: (quote) => quote.expiry,
    Option: option,
    Miss: (quote) => signed(quote.miss),
    ...(rows.some((quote) => !Number.isNaN(quote.points)) && { "Vol points": (quote) => signed(quote.points) }),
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

function priceColumns(rows) {
  const twoSided = (quote) => Number.isFinite(quote.bid) || Number.isFinite(quote.ask);
  return {
    ...(rows.some(twoSided) && { Bid: (quote) => quoted(quote.bid), Ask: (quote) => quoted(quote.ask) }),
    ...(!rows.every(twoSided) && { Quote: (quote) => quoted(quote.price) }),
  };
}

function addRow(body, quote, columns) {
  const row = add(body, "tr");
  const [expiry, ...cells] = Object.values(columns).map((cell) => cell(quote));
  const place = expiries.findIndex(({ maturity }) => maturity === quote.maturity);
  if (place < 0) add(row, "th", { textContent: expiry });
  else add(add(row, "th"), "a", { textContent: expiry, href: "#expiry" }).dataset.expiry = place;
  for (const textContent of cells) add(row, "td", { textContent });
}

function fillList(details) {
  if (!details.open || details.querySelector("table")) return;
  const { source, reason } = details.dataset;
  const { rows, columns } = (source === "missed" ? missedList : droppedList)(reason);
  const table = add(add(details, "div", { className: "scrolls", tabIndex: 0 }), "table");
  const head = add(add(table, "thead"), "tr");
  for (const textContent of Object.keys(columns)) add(head, "th", { textContent });

  const body = add(table, "tbody");
  const button = add(details, "button");
  const extend = (count) => {
    for (const quote of rows.slice(body.rows.length, body.rows.length + count)) addRow(body, quote, columns);
    const left = rows.length - body.rows.length;
    button.hidden = !left;
    button.textContent = left > MORE ? `Show ${MORE} more, of ${left.toLocaleString("en")}` : `Show the other ${left}`;
  };
  button.addEventListener("click", () => extend(MORE));
  extend(data.rowsListed);
}
