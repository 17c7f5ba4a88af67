// The report's figures. Plotly reads tags in its labels, so no text from the user's file is ever given to it.

const TOUCH = matchMedia("(pointer: coarse)").matches;
const OPTIONS = { displayModeBar: false, scrollZoom: false, showTips: false, doubleClick: "reset" };
const VISIBLE = 1e-3; // of the density's peak
const TENORS = { "1h": 1 / 24, "1d": 1, "1w": 7, "1m": 30.4, "3m": 91.25, "6m": 182.5, "1y": 365, "2y": 730, "3y": 1095, "5y": 1825, "10y": 3650, "20y": 7300 };

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const column = (rows, name, scale = 1) => rows.map((row) => scale * row[name]);
const line = (name, hue, more) => ({ name, mode: "lines", line: { color: colour(hue), width: 1.8, ...more }, hoverinfo: "skip" });
const dots = (name, hue, more) => ({ name, mode: "markers", marker: { color: colour(hue), size: 5, ...more }, hoverinfo: "skip" });
const hover = (rows, lines) => ({ hoverinfo: "text", hovertext: rows.map((row) => lines(row).filter(Boolean).join("<br>")) });
const shade = (hue, place) => ({ type: "rect", layer: "below", line: { width: 0 }, fillcolor: colour(hue), ...place });

function axis(text, more) {
  const title = { text, standoff: 6 };
  return { title, gridcolor: colour("rule"), zeroline: false, automargin: true, fixedrange: TOUCH, exponentformat: "none", ...more };
}

function plot(id, traces, layout) {
  const page = {
    width: byId(id).clientWidth,
    height: byId(id).classList.contains("tall") ? 432 : 304,
    paper_bgcolor: colour("paper"),
    plot_bgcolor: colour("paper"),
    font: { color: colour("ink"), size: 12, family: "system-ui, sans-serif" },
    margin: { l: 50, r: 8, t: 28, b: 40 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x",
    hoverdistance: -1,
    hoverlabel: { bgcolor: colour("paper"), bordercolor: colour("faint"), font: { color: colour("ink") }, align: "left" },
    dragmode: TOUCH ? false : "zoom", // a finger scrolls the page
  };
  // Plotly.react would keep the axes of the first expiry, for a double-click to return to.
  return Plotly.newPlot(id, traces, { ...page, ...layout }, OPTIONS);
}

function band(name, x, low, high, shape = "linear") {
  const edge = { x, mode: "lines", line: { width: 0, shape }, hoverinfo: "skip", legendgroup: "band" };
  return [{ ...edge, y: low, showlegend: false }, { ...edge, y: high, name, fill: "tonexty", fillcolor: colour("band") }];
}

// Time runs as its square root, which gives the short expiries room.
function timeAxis(id, title) {
  const last = Math.sqrt(expiries.at(-1).maturity);
  const gap = (34 / byId(id).clientWidth) * last;
  const ticks = [["0", 0]];
  for (const [name, days] of Object.entries(TENORS)) {
    const place = Math.sqrt(days / 365);
    if (place - ticks.at(-1)[1] > gap) ticks.push([name, place]);
  }
  return axis(title, { ticktext: ticks.map((tick) => tick[0]), tickvals: ticks.map((tick) => tick[1]), range: [0, 1.02 * last] });
}

function withRange(expiry, name) {
  const range = `, 90% range ${percent(expiry[`${name}_low`])} to ${percent(expiry[`${name}_high`])}`;
  return percent(expiry[name]) + (data.curves.low ? range : "");
}

function drawTerms() {
  const x = expiries.map((expiry) => Math.sqrt(expiry.maturity));
  const steps = (name) => column([expiries[0], ...expiries], name, 100);
  const describe = (expiry) => [
    `<b>${expiry.name}</b>`,
    `ATM vol ${withRange(expiry, "atm_vol")}`,
    `Var swap ${percent(expiry.variance_swap)}`,
    `Local vol ${withRange(expiry, "mean_local_vol")}`,
    `Forward ${level(expiry.forward)}`,
  ];
  const joined = (name, hue) => ({ ...line(name, hue), ...dots(name, hue, { size: x.length > 100 ? 2 : 5 }), mode: "lines+markers", x });
  const reach = (end) => expiries.map((expiry) => 100 * Math.abs(expiry[end] - expiry.atm_vol));
  const error_y = { array: reach("atm_vol_high"), arrayminus: reach("atm_vol_low"), thickness: 1, width: 3, visible: Boolean(data.curves.low) };
  const traces = [
    ...(data.curves.low ? band("Local vol, 90% range", [0, ...x], steps("mean_local_vol_low"), steps("mean_local_vol_high"), "vh") : []),
    { ...line("Local vol", "blue", { shape: "vh", width: 1.2 }), x: [0, ...x], y: steps("mean_local_vol"), legendrank: 3 },
    { ...joined("Var swap", "orange"), y: column(expiries, "variance_swap", 100), legendrank: 2 },
    { ...joined("ATM vol", "ink"), y: column(expiries, "atm_vol", 100), error_y, ...hover(expiries, describe), legendrank: 1 },
  ];
  return plot("term-plot", traces, { xaxis: timeAxis("term-plot", "Time to expiry"), yaxis: axis("Volatility (%)") });
}

function describeQuote(quote) {
  return [
    `<b>${plain(quote.strike)} ${quote.kind}</b>${quote.why && `, ${quote.why}`}`,
    hasSpread(quote) && `Ask ${quoted(quote.ask)}, vol ${percent(quote.ask_vol)}`,
    `Reprice ${modelled(quote.repriced)}, vol ${percent(quote.repriced_vol)}`,
    hasSpread(quote) && `Bid ${quoted(quote.bid)}, vol ${percent(quote.bid_vol)}`,
    !hasSpread(quote) && `Quote ${quoted(quote.price)}, vol ${percent(quote.implied_vol)}`,
    quote.premium > 0 && `Early exercise ${modelled(quote.premium)}`,
  ];
}

// The strike axis over `rows`, with a line on the forward and grey beyond the quotes if `grey`.
function acrossStrikes(expiry, rows, title, grey) {
  const strikes = rows.length ? column(rows, "strike") : [expiry.forward];
  const [first, last] = [strikes[0], strikes.at(-1)];
  const margin = grey ? 0 : 0.03 * (last - first) || 0.01 * first;
  const upright = { yref: "paper", y0: 0, y1: 1 };
  const shapes = [{ type: "line", ...upright, x0: expiry.forward, x1: expiry.forward, line: { color: colour("faint"), width: 1, dash: "dot" } }];
  if (grey && first < expiry.lowest) shapes.push(shade("shade", { ...upright, x0: first, x1: expiry.lowest }));
  if (grey && last > expiry.highest) shapes.push(shade("shade", { ...upright, x0: expiry.highest, x1: last }));
  return { shapes, xaxis: axis(title, { range: [first - margin, last + margin] }) };
}

function drawSmile(expiry, rows) {
  const series = (some, name) => ({ x: column(some, "strike"), y: column(some, name, 100) });
  const spreads = rows.filter(hasSpread);
  const traces = [
    { ...dots("Bid", "green", { symbol: "triangle-up" }), ...series(spreads, "bid_vol") },
    { ...dots("Ask", "orange", { symbol: "triangle-down" }), ...series(spreads, "ask_vol") },
    { ...dots("Quote", "ink"), ...series(rows.filter((quote) => !hasSpread(quote)), "implied_vol") },
    { ...line("Fit", "faint", { dash: "dash", width: 1 }), ...series(rows, "fitted_vol") },
    { ...line("Reprice", "blue", { width: 1.4 }), ...series(rows, "repriced_vol"), ...hover(rows, describeQuote) },
    { ...dots("Missed", "red", { symbol: "circle-open", size: 10 }), ...series(rows.filter((quote) => quote.why), "implied_vol") },
  ];
  const layout = { ...acrossStrikes(expiry, rows, "Strike"), yaxis: axis("Implied volatility (%)") };
  return plot("smile", traces.filter((trace) => trace.x.length), layout);
}

// Where the reprice lies, from −1 at the bid to 1 at the ask. A quote with no spread has the check's limit for one.
function placeInSpread(quote) {
  if (!hasSpread(quote)) return quote.points / (data.limit ?? NaN);
  return (2 * quote.repriced - quote.bid - quote.ask) / (quote.ask - quote.bid);
}

// Logarithmic beyond the spread, so that one wild quote does not flatten the rest.
const squeezed = (place) => (Math.abs(place) <= 1 ? place : Math.sign(place) * (1 + Math.log(Math.abs(place))));

function spreadAxis(heights) {
  const top = heights.reduce((most, height) => Math.max(most, Math.abs(height) || 0), 1.3);
  const beyond = top < 2.2 ? [0.5] : [1, 10, 100, 1000];
  const tickvals = [-1, 0, 1, ...beyond.flatMap((spreads) => [squeezed(1 + 2 * spreads), -squeezed(1 + 2 * spreads)])];
  const ticktext = ["Bid", "Mid", "Ask", ...beyond.flatMap((spreads) => [`+${spreads}`, `−${spreads}`])];
  return axis("Reprice against the spread", { tickvals, ticktext, range: [-1.1 * top, 1.1 * top] });
}

function drawMisses(expiry, rows) {
  const spreads = expiry.quotes.some(hasSpread);
  const height = (quote) => (spreads ? squeezed(placeInSpread(quote)) : quote.points);
  const series = (some) => ({ x: column(some, "strike"), y: some.map(height) });
  const traces = [
    { ...dots("Met", "blue"), ...series(rows.filter((quote) => !quote.why)) },
    { ...dots("Missed", "red", { symbol: "x", size: 8 }), ...series(rows.filter((quote) => quote.why)) },
    { ...dots("", "ink", { opacity: 0 }), ...series(rows), ...hover(rows, describeQuote), showlegend: false },
  ];
  const layout = acrossStrikes(expiry, rows, "Strike");
  const allowed = spreads ? 1 : data.limit;
  if (allowed) layout.shapes.push(shade("band", { xref: "paper", x0: 0, x1: 1, y0: -allowed, y1: allowed }));
  layout.yaxis = spreads ? spreadAxis(rows.map(height)) : axis("Reprice less quote (vol points)");

  const single = expiry.quotes.filter((quote) => !hasSpread(quote));
  const unplaced = single.filter((quote) => Number.isNaN(quote.points)).length;
  byId("misses-caption").textContent = [
    spreads && "Each reprice against its own bid and ask. Beyond them the scale is squeezed, and +1 is one spread above the ask.",
    single.length && data.limit && `For quotes with no spread, the band is the mean miss that the check allows: ${data.limit.toPrecision(2)} points.`,
    unplaced && `Not drawn, since the price fixes no volatility: ${unplaced}.`,
  ].filter(Boolean).join(" ");
  return plot("misses", traces, layout);
}

function drawDensity(expiry, rows) {
  const peak = Math.max(...column(rows, "density").filter(Number.isFinite));
  const visible = (row) => Math.abs(row.density) > VISIBLE * peak;
  const shown = rows.slice(Math.max(rows.findIndex(visible) - 1, 0), rows.findLastIndex(visible) + 2);
  const describe = (row) => [`<b>${level(row.strike)}</b>`, `Density ${row.density.toPrecision(3)}`];
  const trace = { ...line("Density", "blue"), x: column(shown, "strike"), y: column(shown, "density"), ...hover(shown, describe) };
  const yaxis = axis("Density (per unit of price)", { rangemode: "tozero", exponentformat: "e" });
  return plot("density", [trace], { ...acrossStrikes(expiry, shown, "Asset price at expiry", true), yaxis, showlegend: false });
}

function drawSigma(expiry, rows) {
  const x = column(rows, "strike");
  const describe = (row) => [
    `<b>${level(row.strike)}</b>`,
    `σ ${percent(row.local_vol)}`,
    data.curves.low && `90% band ${percent(row.low)} to ${percent(row.high)}`,
  ];
  const traces = [
    ...(data.curves.low ? band("90% band", x, column(rows, "low", 100), column(rows, "high", 100)) : []),
    { ...line("σ", "blue"), x, y: column(rows, "local_vol", 100), ...hover(rows, describe), legendrank: 1 },
  ];
  // The band may leave the figure in the wings, where it would otherwise flatten σ.
  const yaxis = axis("Local volatility (%)", { range: [0, 1.4 * Math.max(...column(rows, "local_vol", 100))] });
  return plot("sigma", traces, { ...acrossStrikes(expiry, rows, "Strike", true), yaxis });
}

function drawExpiry(expiry, shown) {
  const rows = expiry.quotes.filter(shown);
  const curves = rowsOf(expiry.curves).filter(shown);
  return Promise.all([drawSmile(expiry, rows), drawMisses(expiry, rows), drawDensity(expiry, curves), drawSigma(expiry, curves)]);
}

function drawMap() {
  const { times, strikes, local_vol, covered, scale } = data.map;
  const cells = (value) => strikes.slice(1).map((_, strike) => times.slice(1).map((_, time) => value(time, strike)));
  const sigma = (time, strike) => (Number.isNaN(local_vol[time][strike]) ? null : 100 * local_vol[time][strike]);
  const day = (time) => Number((365 * times[time]).toPrecision(4));
  const describe = (time, strike) => [
    `<b>σ ${percent(local_vol[time][strike])}</b>${covered[time][strike] ? "" : ", beyond the quotes"}`,
    `Strike ${level((strikes[strike] + strikes[strike + 1]) / 2)}`,
    `Day ${day(time)} to ${day(time + 1)}`,
  ].join("<br>");
  const grid = { type: "heatmap", x: times.map(Math.sqrt), y: strikes, hoverongaps: false };
  const colours = { colorscale: "Viridis", zmin: 100 * scale[0], zmax: 100 * scale[1] };
  const colorbar = { orientation: "h", y: 1, yanchor: "bottom", thickness: 10, outlinewidth: 0, ticksuffix: "%" };
  const veil = { colorscale: [[0, colour("paper")], [1, colour("paper")]], opacity: 0.45, showscale: false, hoverinfo: "skip" };
  const traces = [
    { ...grid, ...colours, colorbar, z: cells(sigma), hoverinfo: "text", hovertext: cells(describe) },
    { ...grid, ...veil, z: cells((time, strike) => (covered[time][strike] || sigma(time, strike) === null ? null : 1)) },
  ];
  return plot("map", traces, { xaxis: timeAxis("map", "Time"), yaxis: axis("Strike"), hovermode: "closest", showlegend: false });
}
