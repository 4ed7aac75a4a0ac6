// Draws the report's charts with plotly.js. Every number comes from Python; this file only shows it.
// browser_data.py describes the charts: each has panels, and each panel a series for each algorithm.
"use strict";

const { algorithms, charts } = JSON.parse(document.getElementById("chart-data").textContent);
const figures = [...document.querySelectorAll("figure[data-chart]")];
const checkboxes = document.querySelectorAll("#algorithms input");
// Both are by an algorithm's name.
const looks = new Map(algorithms.map((look) => [look.name, look]));
const ticks = new Map(algorithms.map((look, n) => [look.name, checkboxes[n]]));

const ALL = "all";
const FIVE_NUMBERS = ["best", "lower_quartile", "median", "upper_quartile", "worst"];
const NOTE = {
  xref: "paper",
  yref: "paper",
  xanchor: "left",
  align: "left",
  showarrow: false,
  font: { color: "#555" },
};

// ---- Texts and numbers

// plotly reads a few HTML tags in any text, so a user's text is escaped.
function asText(text) {
  return text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

// Wraps a user's text into lines of at most so many letters, at spaces where it can.
function inLines(text, letters) {
  const line = new RegExp(`.{1,${letters}}(?: |$)|.{1,${letters}}`, "gu");
  return text.match(line).map(asText).join("<br>");
}

// JSON has no infinity, so that arrives as text.
function asNumber(value) {
  if (value === "inf") return Infinity;
  if (value === "-inf") return -Infinity;
  return value;
}

function spelt(value) {
  if (typeof value !== "number") return String(value);
  return String(Number(value.toPrecision(6)));
}

function speltWithRange(value, low, high) {
  return `${spelt(value)} (${spelt(low)} to ${spelt(high)})`;
}

// Returns where values are drawn on an axis that ends at `floor`. plotly leaves a gap for a null.
function heightsOf(values, floor) {
  return values.map((value) => {
    const height = Math.max(asNumber(value), floor);
    return Number.isFinite(height) ? height : null;
  });
}

// Returns the median, quartiles and extremes of all these series, as far as they have them.
function allFiveNumbers(shown) {
  return shown.flatMap((series) => FIVE_NUMBERS.flatMap((name) => series[name] ?? []));
}

// ---- One algorithm's traces
// Each `...Traces` function takes a series, its `place` among those shown, and the `viewOf` its panel.

function styleOf(series) {
  const look = looks.get(series.algorithm);
  return {
    name: inLines(look.label, 36),
    legendgroup: String(algorithms.indexOf(look)),
    line: { color: look.colour, dash: look.dash, width: look.width },
    marker: { color: look.colour, symbol: look.symbol, size: 7 },
    hovertemplate: "%{text}",
  };
}

function curveTraces(series, place, view) {
  const { chart, floor } = view;
  const look = looks.get(series.algorithm);
  const x = series[chart.x.column];
  const values = series[chart.y.column];
  const [low, high] = chart.spread.map((column) => series[column]);
  const silent = { x, mode: "lines", hoverinfo: "skip", showlegend: false };

  const traces = [];
  if (low && view.hasBands) {
    const edge = { ...silent, line: { width: 0 } };
    traces.push({ ...edge, y: heightsOf(low, floor) });
    traces.push({ ...edge, y: heightsOf(high, floor), fill: "tonexty", fillcolor: `${look.colour}22` });
  }
  if (chart.dotted) {
    const line = { color: look.colour, dash: "dot", width: 1 };
    traces.push({ ...silent, y: heightsOf(series[chart.dotted], floor), line });
  }

  const curve = { ...styleOf(series), x, y: heightsOf(values, floor), mode: "lines+markers" };
  if (low) {
    curve.text = values.map((value, n) => speltWithRange(value, low[n], high[n]));
  } else {
    curve.text = values.map(spelt);
  }
  if (chart.kind === "curves") {
    curve.marker.maxdisplayed = 6 + (algorithms.indexOf(look) % 4); // so that markers do not pile up
  } else {
    curve.marker.maxdisplayed = 0; // which means all
  }
  return [...traces, curve];
}

function boxTraces(series, place, view) {
  const heightOf = (name) => heightsOf(series[name], view.floor)[0] ?? view.heightOfNoValue;
  const box = {
    type: "box",
    x: [place],
    lowerfence: [heightOf("best")],
    q1: [heightOf("lower_quartile")],
    median: [heightOf("median")],
    q3: [heightOf("upper_quartile")],
    upperfence: [heightOf("worst")],
    width: 0.6,
    line: { color: looks.get(series.algorithm).colour, width: 1.2 },
    hoverinfo: "skip",
    showlegend: false,
  };
  const lines = FIVE_NUMBERS.map((name) => `${name.replace("_", " ")}: ${spelt(series[name][0])}`);
  const median = { ...styleOf(series), x: box.x, y: box.median, text: [lines.join("<br>")], mode: "markers" };
  return [box, median];
}

function dotTraces(series, place, view) {
  const [value] = series[view.chart.x.column];
  const [low, high] = view.chart.spread.map((column) => series[column][0]);
  const hasInterval = low !== null;
  const interval = {
    symmetric: false,
    array: [high - value],
    arrayminus: [value - low],
    color: "#333",
    thickness: 1,
    visible: hasInterval,
  };
  const text = hasInterval ? speltWithRange(value, low, high) : spelt(value);
  const dot = { x: [value], y: [place], error_x: interval, text: [text], mode: "markers", showlegend: false };
  return [{ ...styleOf(series), ...dot }];
}

function barTraces(series, place, view) {
  const [dot] = dotTraces(series, place, view);
  const marker = { color: looks.get(series.algorithm).colour, opacity: 0.65 };
  return [{ ...dot, type: "bar", orientation: "h", width: 0.7, textposition: "none", marker }];
}

// By the values of `Mark`, in charts/chart.py.
const TRACES = {
  curves: curveTraces,
  points: curveTraces,
  ranks: curveTraces,
  boxes: boxTraces,
  dots: dotTraces,
  bars: barTraces,
};

// ---- One panel

// Returns a panel as the reader's ticks and a figure's `settingsOf` show it.
function viewOf(chart, panel, settings) {
  const shown = panel.series.filter((series) => ticks.get(series.algorithm).checked);
  const isLog = { ...panel.is_log, ...settings.isLog };
  const floor = isLog.y ? asNumber(panel.floor) : -Infinity;
  const highest = Math.max(...heightsOf(allFiveNumbers(shown), floor)) || 1;
  const heightOfNoValue = isLog.y ? 10 * highest : 1.2 * highest;
  const { isLarge, hasBands } = settings;
  return { chart, panel, shown, isLog, floor, heightOfNoValue, isLarge, hasBands };
}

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

function layoutOf(view, traces) {
  const { chart, panel, isLog, isLarge } = view;
  const layout = {
    title: { text: asText(panel.title), font: { size: 14 } },
    xaxis: axisOf(chart.x, isLog.x),
    yaxis: axisOf(chart.y, isLog.y),
    margin: { t: 46, r: 12, b: 20, l: 20 },
    height: isLarge ? 440 : 290,
    font: { family: "system-ui, sans-serif", size: 12 },
    showlegend: isLarge,
    legend: { tracegroupgap: 0, itemdoubleclick: false },
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    uirevision: [panel.title, isLog.x, isLog.y].join(), // keeps the zoom while algorithms are ticked
  };
  if (isLarge && chart.kind === "curves") layout.hovermode = "x unified";
  if (chart.x.column === "algorithm") layout.xaxis.visible = false;
  if (chart.y.column === "algorithm") {
    nameTheRows(layout, view);
  } else if (hasNoFiniteResult(view)) {
    layout.yaxis.visible = false;
  }
  labelStandIns(layout, view);
  if (panel.note) {
    layout.annotations = [{ ...NOTE, text: inLines(panel.note, 40), x: 0.02, y: 0.02, yanchor: "bottom" }];
  }
  if (chart.x.column === "evaluations" && panel.start) zoomIn(layout, traces, panel.start);
  return layout;
}

// Puts the algorithms' names on the y axis, and makes the panel as tall as they need.
function nameTheRows(layout, view) {
  const letters = view.isLarge ? 50 : 28;
  const names = view.shown.map((series) => inLines(looks.get(series.algorithm).label, letters));
  layout.yaxis.tickvals = [...names.keys()];
  layout.yaxis.ticktext = names;
  layout.yaxis.autorange = "reversed";
  layout.yaxis.showgrid = false;
  const rowHeight = names.some((name) => name.includes("<br>")) ? 34 : 21;
  layout.height = 100 + names.length * rowHeight;
}

function hasNoFiniteResult(view) {
  const results = view.shown.flatMap((series) => series.best ?? series[view.chart.y.column] ?? []);
  return results.every((value) => value === "inf");
}

// Adds a labelled line at each height that stands for something else than its number.
function labelStandIns(layout, view) {
  const values = allFiveNumbers(view.shown);
  const lines = [];
  if (values.some((value) => asNumber(value) < view.floor)) {
    lines.push(labelledLine(view.floor, "0", "bottom"));
  }
  if (view.chart.kind === "boxes" && values.includes("inf")) {
    lines.push(labelledLine(view.heightOfNoValue, "no value", "top"));
  }
  if (lines.length) layout.shapes = lines;
}

function labelledLine(y, text, yanchor) {
  const line = { dash: "dot", width: 1, color: "#777" };
  const label = { text, textposition: "middle", yanchor };
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line, label };
}

// Starts the x axis at `start`, and fits the y axis to what lies beyond it.
function zoomIn(layout, traces, start) {
  const isBeyond = (x) => x >= start;
  const xs = traces.flatMap((trace) => trace.x.filter(isBeyond));
  const ys = traces.flatMap((trace) => trace.y.filter((_, n) => isBeyond(trace.x[n])));
  fitAxis(layout.xaxis, xs);
  fitAxis(layout.yaxis, ys);
}

function fitAxis(axis, values) {
  let places = values.filter((value) => value !== null);
  if (axis.type === "log") places = places.map(Math.log10);
  places = places.filter(Number.isFinite);
  const low = Math.min(...places);
  const high = Math.max(...places);
  if (high <= low) return;
  const margin = 0.02 * (high - low);
  axis.autorange = false;
  axis.range = [low - margin, high + margin];
}

// The same for every drawing. With another config plotly starts anew, which loses the zoom and doubles listeners.
const CAMERA = { name: "Download as PNG", icon: Plotly.Icons.camera, click: savePicture };
const CONFIG = {
  displaylogo: false,
  responsive: true,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", CAMERA]],
};

function drawPanel(holder, view) {
  const traces = view.shown.flatMap((series, place) => TRACES[view.chart.kind](series, place, view));
  Plotly.react(holder, traces, layoutOf(view, traces), CONFIG);
  holder.removeAllListeners("plotly_legendclick");
  holder.on("plotly_legendclick", ({ data, curveNumber }) => {
    const look = algorithms[data[curveNumber].legendgroup];
    ticks.get(look.name).click();
    return false; // or plotly would hide the trace itself, in this panel alone
  });
}

// ---- One figure

function pickedPanels(figure, chart) {
  const pick = figure.querySelector("select")?.selectedOptions[0];
  if (!pick || pick.dataset.is === ALL) return chart.panels;
  return chart.panels.filter((panel) => panel.pick === pick.value);
}

function logSwitchesOf(figure) {
  return figure.querySelectorAll("input[data-axis]");
}

// Returns what the reader has set. `isLog` has only the axes whose switch was touched.
function settingsOf(figure, panels) {
  const isLog = {};
  for (const box of logSwitchesOf(figure)) {
    if (box.dataset.isSet) isLog[box.dataset.axis] = box.checked;
  }
  const hasBands = figure.querySelector("input[data-bands]")?.checked;
  return { isLog, hasBands, isLarge: panels.length === 1 };
}

function draw(figure) {
  const chart = charts[figure.dataset.chart];
  const panels = pickedPanels(figure, chart);
  const settings = settingsOf(figure, panels);
  const home = figure.querySelector(".panels");
  if (home.children.length !== panels.length) {
    for (const holder of home.children) Plotly.purge(holder);
    home.replaceChildren(...panels.map(() => document.createElement("div")));
  }
  const views = panels.map((panel) => viewOf(chart, panel, settings));
  views.forEach((view, n) => drawPanel(home.children[n], view));
  if (!views.length) return;
  for (const box of logSwitchesOf(figure)) box.checked = views[0].isLog[box.dataset.axis];
}

// Figures are drawn one at a time, so that the page answers clicks while a long report is drawn.
const waiting = new Set();

// Queues figures for drawing, those nearest to the window first.
function redraw(some) {
  if (!waiting.size) setTimeout(drawNext);
  const distance = (figure) => Math.abs(figure.getBoundingClientRect().top);
  const nearestFirst = [...some].sort((a, b) => distance(a) - distance(b));
  for (const figure of nearestFirst) waiting.add(figure);
  document.body.ariaBusy = "true";
}

function drawNext() {
  const [figure] = waiting;
  waiting.delete(figure);
  if (waiting.size) setTimeout(drawNext);
  draw(figure);
  document.body.ariaBusy = String(waiting.size > 0);
}

// ---- Downloads

// Saves a panel as it is shown. The picture leaves the page's caption behind, so it gets the footnote itself.
function savePicture(plot) {
  const filename = plot.closest("figure").dataset.chart;
  const chart = charts[filename];
  const layout = structuredClone(plot.layout);
  const width = plot.clientWidth;
  layout.height = plot.clientHeight; // plotly drops the layout's own when the panel is resized
  if (chart.footnote) addFootnote(layout, inLines(chart.footnote, Math.floor(width / 9)));
  Plotly.downloadImage({ data: plot.data, layout }, { format: "png", width, height: layout.height, filename });
}

function addFootnote(layout, text) {
  const axisRoom = 55;
  const footnoteRoom = 17 * text.split("<br>").length + 10;
  const footnote = { ...NOTE, text, x: 0, y: 0, yanchor: "top", yshift: -axisRoom };
  layout.annotations = [...(layout.annotations ?? []), footnote];
  layout.margin.b = axisRoom + footnoteRoom;
  layout.height += footnoteRoom;
}

function quoted(text) {
  return `"${text.replace(/"/g, '""')}"`;
}

// Returns an algorithm's numbers in a panel as rows. One without a finished run has a row of nulls.
function numbersOf(algorithm, panel, columns) {
  const series = panel.series.find((each) => each.algorithm === algorithm);
  if (!series) return [columns.map(() => null)];
  return series[columns[0]].map((_, n) => columns.map((name) => series[name][n]));
}

// Returns the numbers of the ticked algorithms in all panels of a chart.
function csvOf(chart) {
  const [anySeries] = chart.panels.flatMap((panel) => panel.series);
  const columns = Object.keys(anySeries).filter((name) => name !== "algorithm");
  const hasFailures = chart.panels.some((panel) => panel.failed.length);
  const header = [chart.picker || "panel", "algorithm", ...columns];
  if (hasFailures) header.push("failed");
  const rows = [header];
  for (const panel of chart.panels) {
    const failed = new Map(panel.failed);
    const withNumbers = panel.series.map((series) => series.algorithm);
    for (const algorithm of new Set([...withNumbers, ...failed.keys()])) {
      if (!ticks.get(algorithm).checked) continue;
      for (const numbers of numbersOf(algorithm, panel, columns)) {
        const row = [quoted(panel.cell), quoted(looks.get(algorithm).cell), ...numbers];
        if (hasFailures) row.push(failed.get(algorithm) ?? 0);
        rows.push(row);
      }
    }
  }
  return rows.map((row) => `${row.join(",")}\n`).join("");
}

function downloadData(figure) {
  const name = figure.dataset.chart;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csvOf(charts[name])], { type: "text/csv" }));
  link.download = `${name}.csv`;
  link.click();
}

// ---- The controls

// Makes the same pick in each figure of the group that offers it.
function followPick(picked) {
  const following = [];
  for (const select of document.querySelectorAll("select")) {
    const offersIt = [...select.options].some((option) => option.value === picked.value);
    if (select.dataset.group === picked.dataset.group && offersIt) {
      select.value = picked.value;
      following.push(select.closest("figure"));
    }
  }
  redraw(following);
}

function onControlChanged(figure, control) {
  if (control.matches("select")) {
    followPick(control);
  } else {
    control.dataset.isSet = "true";
    redraw([figure]);
  }
}

function tickEvery(isTicked) {
  for (const box of ticks.values()) box.checked = isTicked;
  redraw(figures);
}

for (const figure of figures) {
  figure.querySelector("button").addEventListener("click", () => downloadData(figure));
  figure.querySelector(".controls").addEventListener("change", (event) => onControlChanged(figure, event.target));
}
document.getElementById("algorithms").addEventListener("change", () => redraw(figures));
for (const button of document.querySelectorAll("#algorithms button")) {
  button.addEventListener("click", () => tickEvery(button.value === ALL));
}
redraw(figures);
