// The sections of the page. `stations` has a list for each column of the summary.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent), stations = data.stations;
const everyone = stations.name.map((_, k) => k), hasTrends = "tasmax_trend" in stations;
const ELEMENTS = [["tasmax", "Tx", VERMILION], ["tasmin", "Tn", BLUE]];
const VERDICTS = { good: GREEN, fair: ORANGE, doubtful: VERMILION, unusable: GREY };

const signed = (value) => fixed(value, 2, "+");
const minus = (a, b) => (a === null || b === null ? null : a - b);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function verdictLabel(verdict) {
  const label = html("span", { class: "verdict" }, verdict);
  label.style.setProperty("--colour", VERDICTS[verdict]);
  return label;
}

/** Put a pair of trends into words. `get` returns a result of `trend` by the end of its name. */
function trendSentence(symbol, get) {
  if ((get("", "") ?? null) === null) return "";
  const interval = (prefix) => `${signed(get(prefix, ""))} ± ${fixed(1.96 * get(prefix, "_standard_error"), 2)}`;
  const error = get("", "_correction_error");
  const alone = error === undefined ? "" : `; the correction alone is good to ± ${fixed(1.96 * error, 3)}`;
  return `${symbol} trend, °C a decade (95%): recorded ${interval("recorded_")}, corrected ${interval("")}${alone}.`;
}

function showOverview() {
  const verdicts = Object.keys(VERDICTS)
    .map((verdict) => [stations.verdict.filter((v) => v === verdict).length, verdict])
    .filter(([count]) => count).map(([count, verdict]) => `${count.toLocaleString("en")} ${verdict}`);
  const years = new Set([Math.floor(data.limits[0]), Math.ceil(data.limits[1]) - 1]);
  byId("overview").textContent = `${counted(everyone.length, "station")}, ${[...years].join("–")}: `
    + `${verdicts.join(", ")}. Tx and Tn are the daily maximum and minimum temperature.`;
  byId("methods").textContent = data.methods;
  for (const list of ["citations", "options"]) byId(list).append(...data[list].map((text) => html("li", {}, text)));
}

function showNetwork() {
  for (const [name, symbol] of ELEMENTS) {
    const series = data.network[name], error = series.error;
    const bias = series.recorded.map((value, k) => minus(value, series.corrected[k]));
    const left = everyone.length - series.stations;
    byId("network").append(html("div", {},
      ...lineChart(data, `Mean ${symbol} of ${counted(series.stations, "station")} by ${data.period} (°C)`, [
        { label: "Recorded", colour: VERMILION, values: series.recorded },
        { label: "Corrected", colour: BLUE, values: series.corrected },
      ]),
      ...lineChart(data, "Recorded − corrected (°C)", [{ label: `${symbol} bias`, colour: GREY, values: bias, error }], { height: 130, zero: true }),
      html("p", { class: "trend" }, trendSentence(symbol, (prefix, end) => series[`${prefix}trend${end}`])),
      html("p", { class: "note" }, left ? `Left out, with no full ${data.period} in common with the rest: ${counted(left, "station")}.` : ""),
    ));
  }
}

function showStation(k) {
  const get = (column) => stations[column]?.[k];
  const lines = ELEMENTS.map(([name, symbol, colour]) => (
    { label: `${symbol} bias`, colour, values: data.bias[name].values[k], error: data.bias[name].error?.[k] }));
  const facts = [["Read at", get("obs_hours")], ["Hourly neighbours that served", get("neighbours")], ["Flags", get("flags")]];
  byId("station").replaceChildren(
    html("h2", {}, get("name")),
    html("p", {}, verdictLabel(get("verdict")), ": ", get("reason")),
    ...lineChart(data, `Recorded − corrected by ${data.period} (°C)`, lines, { zero: true, shaded: get("alone") }),
    ...hourChart(data, get("history"), Math.min(get("last_year") + 1, data.limits[1])),
    ...ELEMENTS.map(([name, symbol]) =>
      html("p", { class: "note" }, trendSentence(symbol, (prefix, end) => get(`${prefix}${name}_trend${end}`)))),
    ...facts.filter(([, text]) => text).map(([title, text]) => html("p", { class: "note" }, `${title}: ${text}`)),
  );
}

// Each column's heading, the value by which it sorts, and how a value is written.
const column = (name) => (k) => stations[name][k];
const COLUMNS = [
  { title: "Station", value: column("name") },
  { title: "Verdict", value: (k) => Object.keys(VERDICTS).indexOf(stations.verdict[k]), cell: (k) => verdictLabel(stations.verdict[k]), hint: column("reason") },
  { title: "From", value: column("first_year"), format: (year) => fixed(year, 0) },
  { title: "To", value: column("last_year"), format: (year) => fixed(year, 0) },
  { title: "Days recorded", value: column("recorded_share"), format: (_, k) => stations.recorded_percent[k] },
  { title: "Reading hours", value: column("obs_hours") },
  { title: "Neighbours", value: column("neighbours"), format: (count) => fixed(count, 0) },
  { title: "Days with neighbours", value: column("neighbour_share"), format: (_, k) => stations.neighbour_percent[k] },
  { title: "Nearest (km)", value: column("neighbour_distance"), format: (km) => fixed(km, 0) },
  ...ELEMENTS.map(([name, symbol]) => ({ title: `${symbol} bias`, value: column(`${name}_bias`), format: signed, mapped: true })),
  ...(hasTrends ? ELEMENTS : []).flatMap(([name, symbol]) => [
    { title: `${symbol} trend`, value: column(`${name}_trend`), format: signed, mapped: true },
    { title: `False ${symbol} trend`, value: (k) => minus(stations[`recorded_${name}_trend`][k], stations[`${name}_trend`][k]), format: signed, mapped: true },
  ]),
];

function tableRow(k) {
  const cells = COLUMNS.map(({ value, format, cell, hint = value }) => (format
    ? html("td", { class: "number" }, format(value(k), k))
    : html("td", { title: hint(k) }, (cell ?? value)(k))));
  const row = html("tr", { tabindex: 0 }, ...cells);
  const open = () => { choose(k); byId("station").scrollIntoView({ block: "nearest" }); };
  row.addEventListener("click", open);
  row.addEventListener("keydown", (event) => event.key === "Enter" && open());
  return row;
}

function sortBy({ value }, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const values = everyone.map(value), collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  // Unknown values go last in either direction.
  const order = [...everyone].sort((i, j) => (values[i] === null || values[j] === null
    ? (values[i] === null) - (values[j] === null) : sign * compare(values[i], values[j])));
  for (const k of order) document.querySelector("tbody").append(rows[k]);
}

function filter() {
  const wanted = byId("filter").value.trim().toLowerCase();
  for (const k of everyone) {
    rows[k].hidden = !["name", "verdict", "flags"].some((name) => stations[name][k].toLowerCase().includes(wanted));
  }
  byId("matches").textContent = counted(rows.filter((row) => !row.hidden).length, "station");
}

function colourMap() {
  const chosen = COLUMNS.find(({ title, mapped }) => mapped && title === byId("colouring").value);
  let entries = Object.entries(VERDICTS), colourOf = (k) => VERDICTS[stations.verdict[k]];
  if (chosen) {
    const values = everyone.map(chosen.value);
    const sizes = values.filter((value) => value !== null).map(Math.abs).sort((a, b) => a - b);
    // The scale ends at the 98th percentile, so that one wild station does not pale the rest.
    const limit = Math.max(sizes[Math.floor(0.98 * sizes.length)] ?? 0, 0.02);
    const shade = (value) => (value === null ? GREY
      : `color-mix(in oklab, ${value < 0 ? BLUE : VERMILION} ${Math.round(100 * Math.min(Math.abs(value) / limit, 1))}%, white)`);
    entries = [-1, -0.5, 0, 0.5, 1].map((share) => [signed(share * limit), shade(share * limit)]);
    if (values.includes(null)) entries.push(["unknown", GREY]);
    colourOf = (k) => shade(values[k]);
  }
  map.paint(colourOf);
  byId("map-legend").replaceChildren(...legend(entries));
}

function choose(k) {
  document.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
  rows[k].setAttribute("aria-current", "true");
  map.mark(k);
  showStation(k);
}

const map = stationMap(byId("map"), stations, data.outlines, choose), rows = everyone.map(tableRow);
for (const row of rows) document.querySelector("tbody").append(row);
for (const entry of COLUMNS) {
  const heading = html("th", { scope: "col", class: entry.format ? "number" : "" }, html("button", {}, entry.title));
  heading.addEventListener("click", () => sortBy(entry, heading));
  document.querySelector("thead tr").append(heading);
}
byId("colouring").append(...["Verdict", ...COLUMNS.filter((c) => c.mapped).map((c) => c.title)].map((title) => html("option", {}, title)));
byId("colouring").addEventListener("change", colourMap);
byId("filter").addEventListener("input", filter);
byId("zoom-in").addEventListener("click", () => map.zoom(2));
byId("zoom-out").addEventListener("click", () => map.zoom(0.5));
byId("zoom-reset").addEventListener("click", map.reset);
showOverview();
showNetwork();
colourMap();
filter();
choose(0);
