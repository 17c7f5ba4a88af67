"use strict";
// The report's data, and how its numbers are written.

// Reads the arrays and the columns of words that data.py packs.
function unpack(_, value) {
  if (value?.codes) return value.codes.map((code) => value.words[code] ?? "");
  if (value?.bytes === undefined) return value;
  const text = atob(value.bytes);
  const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
  const flat = Array.from(new (value.size === 4 ? Float32Array : Float64Array)(bytes.buffer));
  const [rows, columns] = value.shape;
  if (columns === undefined) return flat;
  return Array.from({ length: rows }, (_, row) => flat.slice(row * columns, (row + 1) * columns));
}

// A table of columns as a list of rows.
function rowsOf(columns) {
  const entries = Object.entries(columns);
  return entries[0][1].map((_, row) => Object.fromEntries(entries.map(([name, values]) => [name, values[row]])));
}

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent, unpack);
const quotes = rowsOf(data.quotes);
const unseen = rowsOf(data.unseen);
const expiries = rowsOf({ ...data.terms, curves: rowsOf(data.curves) }).map((expiry, place) => ({
  ...expiry,
  name: byId("choice").options[place].text,
  quotes: quotes.filter((quote) => quote.maturity === expiry.maturity),
  unseen: unseen.filter((quote) => quote.maturity === expiry.maturity),
}));

// An expiry's name in the address is its date. A second one on that date has a number too.
const keys = [...byId("choice").options].map((option) => option.dataset.key).map((key, place, all) => {
  const before = place - all.indexOf(key);
  return before ? `${key}.${before + 1}` : key;
});

const hasSpread = (quote) => quote.ask > quote.bid;
const written = (form) => (value) => (Number.isFinite(value) ? form(value) : "–");
const plain = written((value) => String(Number(value.toPrecision(9))));
const percent = written((value) => `${(100 * value).toFixed(2)}%`);
const level = written((value) => value.toFixed(data.decimals));
const signed = written((value) => (value > 0 ? "+" : "") + Number(value.toPrecision(value * value < 1 ? 2 : 3)));
// A quote keeps the digits that it came with, up to those of a model's price.
const modelled = written((value) => (Math.abs(value) < 10 ** -data.decimals ? value.toPrecision(2) : value.toFixed(data.decimals + 1)));
const quoted = written((value) => (Math.abs(value - level(value)) < 1e-9 * value || value === 0 ? level(value) : modelled(value)));
