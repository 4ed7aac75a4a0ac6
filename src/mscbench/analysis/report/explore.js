// Draws the report's charts with plotly.js. Every number comes from Python; this file only shows it.
"use strict";

const { algorithms, charts } = JSON.parse(document.getElementById("chart-data").textContent);
const looks = new Map(algorithms.map((look) => [look.name, look]));
const ticks = new Map([...document.querySelectorAll("#algorithms input")].map((box, n) => [algorithms[n].name, box]));
const figures = [...document.querySelectorAll("figure[data-chart]")];
const ALL = "all";
const NOTE = { xref: "paper", yref: "paper", xanchor: "left", align: "left", showarrow: false, font: { color: "#555" } };
const MEASURES = ["best", "lower_quartile", "median", "upper_quartile", "worst"];

// plotly reads a few HTML tags in any text, so a user's text is escaped.
const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const inLines = (text, letters) => text.match(new RegExp(`.{1,${letters}}(?: |$)|.{1,${letters}}`, "gu")).map(asText).join("<br>");
// JSON has no infinity, so that arrives as text.
const number = (value) => (value === "inf" ? Infinity : value === "-inf" ? -Infinity : value);
const drawable = (value) => (typeof value === "number" && !Number.isFinite(value) ? null : value);
const spelt = (value) => (typeof value === "number" ? String(Number(value.toPrecision(6))) : String(value));

function lineOf(look) {
  return {
    name: inLines(look.label, 36),
    legendgroup: String(algorithms.indexOf(look)),
    line: { color: look.colour, dash: look.dash, width: look.width },
    marker: { color: look.colour, symbol: look.symbol, size: 7 },
  };
}

function band(x, low, high, look) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  return [{ ...edge, y: low }, { ...edge, y: high, fill: "tonexty", fillcolor: `${look.colour}22` }];
}

function dotted(x, y, look) {
  return { x, y, mode: "lines", line: { color: look.colour, dash: "dot", width: 1 }, hoverinfo: "skip", showlegend: false };
}

// Each of these returns plotly's traces for one algorithm's series. `view.heights` applies the panel's floor.
const DRAW = {
  curves(series, look, chart, view) {
    const x = series[chart.x.column], values = series[chart.y.column];
    const [low, high] = chart.spread.map((column) => series[column]);
    const text = values.map((value, n) => spelt(value) + (low ? ` (${spelt(low[n])} to ${spelt(high[n])})` : ""));
    const line = { ...lineOf(look), x, y: view.heights(values), text, mode: "lines+markers", hovertemplate: "%{text}" };
    line.marker.maxdisplayed = chart.kind === "curves" ? 6 + (algorithms.indexOf(look) % 4) : 0;
    const traces = [];
    if (low && view.hasBands) traces.push(...band(x, view.heights(low), view.heights(high), look));
    if (chart.dotted) traces.push(dotted(x, view.heights(series[chart.dotted]), look));
    return [...traces, line];
  },
  ranks: (...given) => DRAW.curves(...given),
  points: (...given) => DRAW.curves(...given),
  boxes(series, look, chart, view) {
    const [lowerfence, q1, median, q3, upperfence] = MEASURES.map((name) => [view.heights(series[name])[0] ?? view.top]);
    const text = [MEASURES.map((name) => `${name.replace("_", " ")}: ${spelt(series[name][0])}`).join("<br>")];
    const box = { type: "box", x: [view.place], lowerfence, q1, median, q3, upperfence, width: 0.6 };
    return [
      { ...box, line: { color: look.colour, width: 1.2 }, hoverinfo: "skip", showlegend: false },
      { ...lineOf(look), x: box.x, y: median, text, mode: "markers", hovertemplate: "%{text}" },
    ];
  },
  dots(series, look, chart, view) {
    const [value] = series[chart.x.column], [low, high] = chart.spread.map((column) => series[column][0]);
    const bar = { symmetric: false, array: [high - value], arrayminus: [value - low], color: "#333", thickness: 1 };
    const text = [spelt(value) + (low === null ? "" : ` (${spelt(low)} to ${spelt(high)})`)];
    const place = { x: [value], y: [view.place], error_x: { ...bar, visible: low !== null }, showlegend: false };
    return [{ ...lineOf(look), ...place, text, mode: "markers", hovertemplate: "%{text}" }];
  },
  bars(series, look, chart, view) {
    const bar = { type: "bar", orientation: "h", width: 0.7, textposition: "none", marker: { color: look.colour, opacity: 0.65 } };
    return [{ ...DRAW.dots(series, look, chart, view)[0], ...bar }];
  },
};

function axisOf(axis, isLog) {
  return {
    title: { text: asText(axis.title), standoff: 6 },
    type: isLog ? "log" : "-",
    autorange: axis.is_reversed ? "reversed" : true,
    exponentformat: "power",
    automargin: true,
    zeroline: false,
    hoverformat: ".6~g",
  };
}

// Starts the x axis at the panel's start, and fits the y axis to what lies beyond it.
function zoomIn(layout, traces, start) {
  const points = traces.flatMap((trace) => trace.x.map((x, n) => [x, trace.y[n]])).filter(([x]) => x >= start);
  for (const [place, axis] of [layout.xaxis, layout.yaxis].entries()) {
    const scale = axis.type === "log" ? Math.log10 : (value) => value;
    const values = points.filter((point) => point[place] !== null).map((point) => scale(point[place])).filter(Number.isFinite);
    const low = Math.min(...values), high = Math.max(...values), margin = 0.02 * (high - low);
    if (high > low) Object.assign(axis, { autorange: false, range: [low - margin, high + margin] });
  }
}

// Adds a labelled line at a height that stands for something else than its number.
function mark(layout, y, text) {
  const label = { text, textposition: "middle", yanchor: text === "0" ? "bottom" : "top" };
  const line = { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { dash: "dot", width: 1, color: "#777" }, label };
  layout.shapes = [...(layout.shapes ?? []), line];
}

// Saves a panel as it is shown. The picture leaves the page's caption behind, so it gets the footnote itself.
function savePicture(plot, chart) {
  const layout = structuredClone(plot.layout), width = plot.clientWidth;
  if (chart.footnote) {
    const text = inLines(chart.footnote, Math.floor(width / 9)), lines = text.split("<br>").length;
    const axisRoom = 55, footnoteRoom = 17 * lines;
    const footnote = { ...NOTE, text, x: 0, y: 0, yanchor: "top", yshift: -axisRoom };
    layout.annotations = [...(layout.annotations ?? []), footnote];
    layout.margin.b = axisRoom + footnoteRoom + 10;
    layout.height += footnoteRoom + 10;
  }
  const filename = plot.closest("figure").dataset.chart;
  Plotly.downloadImage({ data: plot.data, layout }, { format: "png", width, height: layout.height, filename });
}

function drawPanel(holder, chart, panel, settings) {
  const shown = panel.series.filter((series) => ticks.get(series.algorithm).checked);
  const isLog = (axis) => settings.scales[axis] ?? panel.is_log[axis];
  const floor = isLog("y") ? number(panel.floor) : -Infinity;
  const heights = (values) => values.map((value) => drawable(Math.max(number(value), floor)));
  const finite = shown.flatMap((series) => heights(MEASURES.flatMap((name) => series[name] ?? [])));
  const top = (Math.max(...finite) || 1) * (isLog("y") ? 10 : 1.2); // where a run without a value is drawn
  const traces = shown.flatMap((series, place) =>
    DRAW[chart.kind](series, looks.get(series.algorithm), chart, { heights, top, place, hasBands: settings.hasBands }));
  const layout = {
    title: { text: asText(panel.title), font: { size: 14 } },
    xaxis: axisOf(chart.x, isLog("x")),
    yaxis: axisOf(chart.y, isLog("y")),
    margin: { t: 46, r: 12, b: 20, l: 20 },
    height: settings.isLarge ? 440 : 290,
    font: { family: "system-ui, sans-serif", size: 12 },
    showlegend: settings.isLarge,
    legend: { tracegroupgap: 0, itemdoubleclick: false },
    hovermode: settings.isLarge && chart.kind === "curves" ? "x unified" : "closest",
    hoverlabel: { namelength: -1 },
    uirevision: [panel.title, isLog("x"), isLog("y")].join(), // keeps the zoom while algorithms are ticked
  };
  if (chart.x.column === "algorithm") layout.xaxis.visible = false;
  if (chart.y.column === "algorithm") {
    const ticktext = shown.map((series) => inLines(looks.get(series.algorithm).label, settings.isLarge ? 50 : 28));
    Object.assign(layout.yaxis, { tickvals: shown.map((_, place) => place), ticktext, autorange: "reversed", showgrid: false });
    layout.height = 100 + shown.length * (ticktext.some((text) => text.includes("<br>")) ? 34 : 21);
  }
  const values = shown.flatMap((series) => MEASURES.flatMap((name) => series[name] ?? []));
  if (values.some((value) => number(value) < floor)) mark(layout, floor, "0");
  if (chart.kind === "boxes" && values.includes("inf")) mark(layout, top, "no value");
  const results = shown.flatMap((series) => series.best ?? series[chart.y.column] ?? []);
  if (results.every((value) => value === "inf") && chart.y.column !== "algorithm") layout.yaxis.visible = false;
  if (panel.note) layout.annotations = [{ ...NOTE, text: inLines(panel.note, 40), x: 0.02, y: 0.02, yanchor: "bottom" }];
  if (chart.x.column === "evaluations" && panel.start) zoomIn(layout, traces, panel.start);
  const camera = { name: "Download as PNG", icon: Plotly.Icons.camera, click: (plot) => savePicture(plot, chart) };
  const buttons = [["zoom2d", "pan2d", "resetScale2d", camera]];
  Plotly.react(holder, traces, layout, { displaylogo: false, responsive: true, modeBarButtons: buttons });
  holder.removeAllListeners("plotly_legendclick");
  holder.on("plotly_legendclick", ({ data, curveNumber }) => {
    ticks.get(algorithms[data[curveNumber].legendgroup].name).click();
    return false;
  });
  return { x: isLog("x"), y: isLog("y") };
}

function draw(figure) {
  const chart = charts[figure.dataset.chart], home = figure.querySelector(".panels");
  const select = figure.querySelector("select"), pick = select?.selectedOptions[0];
  const panels = chart.panels.filter((panel) => !pick || pick.dataset.is === ALL || panel.pick === pick.value);
  const switches = [...figure.querySelectorAll("input[data-axis]")];
  const settings = {
    isLarge: panels.length === 1,
    hasBands: figure.querySelector("input[data-bands]")?.checked,
    scales: Object.fromEntries(switches.filter((box) => box.dataset.isSet).map((box) => [box.dataset.axis, box.checked])),
  };
  if (home.children.length !== panels.length) {
    [...home.children].forEach((holder) => Plotly.purge(holder));
    home.replaceChildren(...panels.map(() => document.createElement("div")));
  }
  panels.forEach((panel, n) => {
    const scales = drawPanel(home.children[n], chart, panel, settings);
    if (n === 0) switches.forEach((box) => (box.checked = Boolean(scales[box.dataset.axis])));
  });
}

const rowsOf = (series, columns) => series[columns[0]].map((_, n) => columns.map((name) => series[name][n]));

function download(figure) {
  const chart = charts[figure.dataset.chart];
  const [first] = chart.panels.flatMap((panel) => panel.series);
  const columns = Object.keys(first).filter((name) => name !== "algorithm");
  const addsFailed = chart.panels.some((panel) => panel.failed.length);
  const quoted = (text) => `"${text.replace(/"/g, '""')}"`;
  const rows = [[chart.picker || "panel", "algorithm", ...columns]];
  if (addsFailed) rows[0].push("failed");
  for (const panel of chart.panels) {
    const failed = new Map(panel.failed);
    const numbers = new Map(panel.series.map((series) => [series.algorithm, rowsOf(series, columns)]));
    // An algorithm without a finished run has a row too.
    for (const algorithm of new Set([...numbers.keys(), ...failed.keys()])) {
      if (!ticks.get(algorithm).checked) continue;
      for (const values of numbers.get(algorithm) ?? [columns.map(() => null)]) {
        const row = [quoted(panel.cell), quoted(looks.get(algorithm).cell), ...values];
        if (addsFailed) row.push(failed.get(algorithm) ?? 0);
        rows.push(row);
      }
    }
  }
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([rows.map((row) => `${row.join(",")}\n`).join("")], { type: "text/csv" }));
  link.download = `${figure.dataset.chart}.csv`;
  link.click();
}

// One figure at a time, so that the page answers clicks while a long report is drawn.
const waiting = new Set();
function redraw(some) {
  if (!waiting.size) setTimeout(drawNext);
  const distance = (figure) => Math.abs(figure.getBoundingClientRect().top);
  [...some].sort((a, b) => distance(a) - distance(b)).forEach((figure) => waiting.add(figure));
  document.body.ariaBusy = "true";
}
function drawNext() {
  const [figure] = waiting;
  waiting.delete(figure);
  if (waiting.size) setTimeout(drawNext);
  draw(figure);
  document.body.ariaBusy = String(waiting.size > 0);
}

function followPick(select) {
  const others = [...document.querySelectorAll("select")].filter((each) => each.dataset.group === select.dataset.group);
  const following = others.filter((each) => [...each.options].some((option) => option.value === select.value));
  following.forEach((each) => (each.value = select.value));
  redraw(following.map((each) => each.closest("figure")));
}

for (const figure of figures) {
  figure.querySelector("button").addEventListener("click", () => download(figure));
  figure.querySelector(".controls").addEventListener("change", ({ target }) => {
    if (target.matches("select")) return followPick(target);
    target.dataset.isSet = "true";
    redraw([figure]);
  });
}
document.getElementById("algorithms").addEventListener("change", () => redraw(figures));
for (const button of document.querySelectorAll("#algorithms button")) {
  button.addEventListener("click", () => {
    ticks.forEach((box) => (box.checked = button.value === ALL));
    redraw(figures);
  });
}
redraw(figures);
