"use strict";
const days = JSON.parse(document.getElementById("data").textContent);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const tenors = { "1W": "faint", "1M": "blue", "3M": "orange", "1Y": "green" };
const panels = {
  vol: ["Per cent", (day, tenor) => day[`vol_${tenor}`] ?? NaN],
  skew: ["Volatility points", (day, tenor) => day[`skew_${tenor}`] ?? NaN],
  term: ["Volatility points", (day, tenor) => (tenor === "1M" ? NaN : (day[`vol_${tenor}`] ?? NaN) - (day.vol_1M ?? NaN))],
};

function draw() {
  for (const [id, [unit, value]] of Object.entries(panels)) {
    const traces = Object.entries(tenors).map(([name, tint]) => ({
      name, mode: "lines+markers", line: { color: colour(tint), width: 1.5 }, marker: { size: days.length > 60 ? 2 : 5 },
      x: days.map((day) => day.date), y: days.map((day) => (day.passed ? 100 * value(day, name) : NaN)),
    }));
    const axis = { gridcolor: colour("rule"), zerolinecolor: colour("faint"), automargin: true, fixedrange: true };
    const layout = {
      paper_bgcolor: colour("paper"), plot_bgcolor: colour("paper"), font: { color: colour("ink") }, hovermode: "x unified",
      margin: { l: 0, r: 8, t: 28, b: 0 }, showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" },
      xaxis: { ...axis, type: "date" }, yaxis: { ...axis, title: { text: unit, standoff: 10 }, hoverformat: ".2f" },
    };
    Plotly.react(id, traces.filter((trace) => trace.y.some(Number.isFinite)), layout, { responsive: true, displayModeBar: false });
  }
}
draw();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
