"use strict";
// Elements, and charts through time. All text enters as text nodes, and never as markup.

// Okabe and Ito's palette, as in the package's figures.
const BLUE = "#0072B2", VERMILION = "#D55E00", GREEN = "#009E73", ORANGE = "#E69F00";
const GREY = "#777777", PALE = "#E8E8E8";
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

// The page's own map gives the namespace.
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(document.getElementById("map").namespaceURI, tag), attributes, children);

function fixed(value, digits, sign = "") {
  if (value === null || value === undefined) return "–";
  const text = Math.abs(value).toFixed(digits);
  return (Number(text) === 0 ? "" : value < 0 ? "−" : sign) + text;
}

function legend(entries) {
  return entries.map(([label, colour]) => {
    const swatch = html("i");
    swatch.style.background = colour;
    return html("span", {}, swatch, label);
  });
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-3), last = Math.floor(high / step + 1e-3);
  return Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
}

function valueTicks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= count);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return multiples(step, low, high).map((value) => [value, fixed(value, digits)]);
}

function timeTicks(low, high) {
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600].find((n) => (12 * (high - low)) / n <= 8) ?? 1200;
  return multiples(months, 12 * low, 12 * high).map((month) => {
    const year = Math.floor(month / 12);
    return [month / 12, months < 12 ? `${MONTHS[month % 12]} ${year}` : String(year)];
  });
}

/** Return the runs of places at which some values are known. */
function knownRuns(values) {
  const runs = [];
  values.forEach((value, k) => {
    if (value === null) return;
    if (k === 0 || values[k - 1] === null) runs.push([]);
    runs.at(-1).push(k);
  });
  return runs;
}

/** Draw the axes of a chart, and return it with the functions that place a time and a value. */
function frame({ title, limits, low, high, ticks, height }) {
  const [left, right, top, bottom] = [44, 535, 8, height - 22];
  const x = (time) => left + ((right - left) * (time - limits[0])) / (limits[1] - limits[0]);
  const y = (value) => bottom + ((top - bottom) * (value - low)) / (high - low);
  const node = svg("svg", { viewBox: `0 0 560 ${height}`, role: "img", "aria-label": title });
  for (const [value, text] of ticks) {
    node.append(
      svg("line", { x1: left, x2: right, y1: y(value), y2: y(value), class: value ? "grid" : "zero" }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, text),
    );
  }
  for (const [time, text] of timeTicks(...limits)) {
    node.append(
      svg("line", { x1: x(time), x2: x(time), y1: bottom, y2: bottom + 4, class: "zero" }),
      svg("text", { x: x(time), y: height - 4, "text-anchor": "middle" }, text),
    );
  }
  return { node, x, y, top, bottom };
}

/** Draw lines of {label, colour, values, error}, with two errors to either side. */
function lineChart(data, title, lines, { height = 190, zero = false, shaded = [] } = {}) {
  const edge = (line, k, sign) => line.values[k] + 2 * sign * (line.error?.[k] ?? 0);
  const reach = lines.flatMap((line) =>
    knownRuns(line.values).flat().flatMap((k) => [edge(line, k, -1), edge(line, k, 1)]));
  if (!reach.length) {
    return [html("h3", {}, title), html("p", { class: "note" }, `No ${data.period} is full enough to show.`)];
  }
  if (zero) reach.push(0);
  const least = Math.min(...reach), most = Math.max(...reach);
  const margin = Math.max(0.06 * (most - least), 0.05), [low, high] = [least - margin, most + margin];
  const ticks = valueTicks(low, high, height / 32);
  const { node, x, y, top, bottom } = frame({ title, limits: data.limits, low, high, ticks, height });
  const half = (data.limits[1] - data.limits[0]) / data.times.length / 2;
  for (const [first, stop] of shaded) {
    const from = x(data.times[first] - half), to = x(data.times[stop - 1] + half);
    node.prepend(svg("rect", { x: from, y: top, width: to - from, height: bottom - top, fill: PALE }));
  }
  for (const line of lines) {
    const points = (run, sign) => run.map((k) => `${x(data.times[k])},${y(edge(line, k, sign))}`);
    for (const run of knownRuns(line.values)) {
      if (line.error) {
        // The outline gives a lone value its bar.
        const outline = [...points(run, 1), ...points(run, -1).reverse()].join(" ");
        const width = run.length === 1 ? 5 : 0;
        node.append(svg("polygon", { points: outline, fill: line.colour, stroke: line.colour, "stroke-width": width, opacity: 0.25 }));
      }
      node.append(svg("polyline", { points: points(run, 0).join(" "), fill: "none", stroke: line.colour, "stroke-width": 1.3 }));
      for (const k of run) {
        const hint = `${line.label}, ${data.period} from ${data.dates[k]}: ${fixed(line.values[k], 2)} °C`;
        const dot = { cx: x(data.times[k]), cy: y(line.values[k]), r: data.times.length > 60 ? 1.4 : 2.2, fill: line.colour };
        node.append(svg("circle", dot, svg("title", {}, hint)));
      }
    }
  }
  const entries = lines.map((line) => [line.label + (line.error ? " ± 2 s.e." : ""), line.colour]);
  if (shaded.length) entries.push(["No hourly neighbours", PALE]);
  return [html("h3", {}, title), html("p", { class: "legend" }, ...legend(entries)), node];
}

/** Draw the reading hour, from pairs of a time and the hour that held from then until `end`. */
function hourChart(data, history, end) {
  const title = "Reading hour, on the local clock";
  const ticks = [6, 12, 18, 24].map((hour) => [hour, `${String(hour).padStart(2, "0")}:00`]);
  const { node, x, y } = frame({ title, limits: data.limits, low: 0, high: 25, ticks, height: 120 });
  const steps = history.map(([time, hour], k) =>
    k ? `H${x(time)}V${y(hour)}` : `M${x(Math.max(time, data.limits[0]))},${y(hour)}`);
  if (steps.length) {
    node.append(svg("path", { d: `${steps.join("")}H${x(end)}`, fill: "none", stroke: "#000", "stroke-width": 1.8 }));
  }
  return [html("h3", {}, title), node];
}
