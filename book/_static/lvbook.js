// Brings to life the figures of lvbook/display/interactive.py. If anything is missing, the still images stay.
(() => {
  const library = new URL("plotly.min.js", document.currentScript.src);
  const theme = () => (document.documentElement.dataset.theme === "dark" ? "dark" : "light");
  const INK = { light: "#222832", dark: "#ced6dd" }, GRID = { light: "#dddddd", dark: "#444a52" };
  const OPTIONS = { displayModeBar: false, scrollZoom: false };
  const page = () => ({ paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", font: { color: INK[theme()], size: 13 } });
  const axis = (text) => ({ title: { text }, gridcolor: GRID[theme()], zeroline: false });
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

  // Plotly cancels every wheel and touch over a surface, so it sees none, and a sideways swipe turns the camera here.
  function leaveScrollingToThePage(plot) {
    for (const type of ["wheel", "touchstart", "touchmove", "touchend"]) {
      plot.addEventListener(type, (event) => event.stopPropagation(), { capture: true, passive: true });
    }
    let last;
    plot.addEventListener("pointerdown", ({ clientX }) => (last = clientX));
    plot.addEventListener("pointermove", ({ pointerType, clientX }) => {
      if (pointerType !== "touch") return;
      const angle = (Math.PI * (last - clientX)) / plot.clientWidth, { x, y, z } = plot.layout.scene.camera.eye;
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      last = clientX;
      Plotly.relayout(plot, { "scene.camera.eye": { x: x * cos - y * sin, y: x * sin + y * cos, z } });
    });
  }

  function turnable(stage, { surface, titles, scale }) {
    if (!document.createElement("canvas").getContext("webgl")) throw new Error("no WebGL");
    const plot = add(stage, "div", { className: "lv-surface" });
    add(stage, "p", { className: "lv-control", textContent: "Drag the surface sideways to turn it." });
    leaveScrollingToThePage(plot);
    const trace = { type: "surface", ...surface, colorscale: "Viridis", cmin: scale[0], cmax: scale[1], showscale: false };
    trace.hovertemplate = titles.map((title, i) => `${title}: %{${"xyz"[i]}:.4~r}`).join("<br>") + "<extra></extra>";
    return () => {
      const away = plot.clientWidth < 500 ? 1.5 : 1, [xaxis, yaxis, zaxis] = titles.map((title) => ({ ...axis(title), nticks: 5 }));
      const camera = { eye: { x: 1.25 * away, y: -1.45 * away, z: 0.6 * away }, center: { x: 0, y: 0, z: -0.17 } };
      const scene = { xaxis, yaxis, zaxis, camera, aspectratio: { x: 1, y: 1, z: 0.7 } };
      return Plotly.react(plot, [trace], { ...page(), scene, uirevision: 1, margin: { l: 0, r: 0, t: 0, b: 0 } }, OPTIONS);
    };
  }

  function slider(stage, { stops, frames, start }) {
    // The control stands after the first panel on a phone, so that it and both panels fit on the screen.
    const plots = frames[0].map(() => add(stage, "div", { className: "lv-lines" }));
    const control = add(stage, "label", { className: "lv-control" }), reading = add(control, "output");
    reading.style.width = `${Math.max(...stops.map((stop) => stop.length))}ch`; // or the track would shift under a finger
    const input = add(control, "input", { type: "range", min: 0, max: stops.length - 1, value: start });
    const trace = ({ x, y, name, colours, dash, dots }) => ({
      x, y, name, showlegend: Boolean(name), hoverinfo: "x+y",
      mode: [dash && "lines", dots && "markers"].filter(Boolean).join("+"),
      line: { color: colours[theme()], dash: dash || "solid" }, marker: { color: colours[theme()], size: 5 },
    });
    const draw = () => {
      input.ariaValueText = reading.textContent = stops[input.value];
      return Promise.all(frames[input.value].map(({ lines, titles, limits }, place) => {
        const [xaxis, yaxis] = limits.map((range, i) => ({ ...axis(titles[i]), range, fixedrange: true, automargin: true }));
        const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
        const title = { text: titles[2], font: { size: 13 }, y: 0.98 }, margin = { l: 55, r: 10, t: titles[2] ? 55 : 30, b: 45 };
        return Plotly.react(plots[place], lines.map(trace), { ...page(), xaxis, yaxis, legend, title, margin }, OPTIONS);
      }));
    };
    input.addEventListener("input", draw);
    return draw;
  }

  async function start(data) {
    const still = data.previousElementSibling, description = JSON.parse(data.textContent);
    const stage = Object.assign(document.createElement("div"), { className: "lv-stage" });
    still.after(stage);
    try {
      const draw = (description.surface ? turnable : slider)(stage, description);
      await draw();
      still.hidden = true;
      // Plotly's own "responsive" watches the window, and misses the sidebar, which slides in afterwards.
      const sizes = new ResizeObserver((changes) => changes.forEach(({ target }) => Plotly.Plots.resize(target)));
      stage.querySelectorAll(".js-plotly-plot").forEach((plot) => sizes.observe(plot));
      new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
    } catch (error) {
      console.info(`A figure stays still: ${error.message}`);
      stage.remove();
    }
  }

  // Paper is white, so a dark page is printed in the light theme.
  addEventListener("beforeprint", () => {
    const page = document.documentElement.dataset, shown = page.theme;
    page.theme = "light";
    addEventListener("afterprint", () => (page.theme = shown), { once: true });
  });

  // On a phone the contents are a drawer, which the theme leaves open over the heading that a link leads to.
  addEventListener("click", ({ target }) => target.closest?.("dialog a[href]")?.closest("dialog").close(), { capture: true });

  window.lvbookFigures = new Promise((done) => addEventListener("DOMContentLoaded", () => {
    const moving = [...document.querySelectorAll("script.lv-moving")];
    if (!moving.length) return done();
    add(document.head, "script", { src: library, onerror: done, onload: () => Promise.all(moving.map(start)).then(done) });
  }));
})();
