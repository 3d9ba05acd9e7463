// The map: longitudes and latitudes at the scale of the middle latitude, with zoom and drag.

function stationMap(node, stations, outlines, onChoose) {
  const { width, height } = node.viewBox.baseVal;
  const range = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  const [west, east] = range(stations.lon), [south, north] = range(stations.lat);
  const squeeze = Math.max(Math.cos(((south + north) * Math.PI) / 360), 0.1);
  const least = stations.lon.length > 1 ? 1 : 4;
  const home = {
    lon: (west + east) / 2,
    lat: (south + north) / 2,
    scale: 0.85 * Math.min(width / (squeeze * Math.max(east - west, least)), height / Math.max(north - south, least)),
  };
  let view = { ...home }, chosen = 0, drag = null;

  const land = svg("g");
  for (const [layer, lines] of Object.entries(outlines)) {
    land.append(svg("path", { class: layer, d: lines.map((line) => `M${line.join(" ")}`).join("") }));
  }
  const radius = Math.min(Math.max(110 / Math.sqrt(stations.lon.length), 2.5), 6);
  const dots = stations.name.map((name, k) => {
    const dot = svg("circle", { r: radius, class: "station" }, svg("title", {}, name));
    dot.addEventListener("click", () => onChoose(k));
    return dot;
  });
  const ring = svg("circle", { r: radius + 4, class: "ring" });
  const ruler = svg("path"), rulerText = svg("text", { x: 12, y: height - 18 });
  node.append(land);
  for (const dot of dots) node.append(dot);
  node.append(ring, ruler, rulerText);

  function draw() {
    const across = view.scale * squeeze, x0 = width / 2 - across * view.lon, y0 = height / 2 + view.scale * view.lat;
    const place = (dot, k) => fill(dot, { cx: x0 + across * stations.lon[k], cy: y0 - view.scale * stations.lat[k] }, []);
    land.setAttribute("transform", `matrix(${across} 0 0 ${-view.scale} ${x0} ${y0})`);
    dots.forEach(place);
    place(ring, chosen);
    const kmPerUnit = 111.2 / view.scale, [km, text] = valueTicks(0, 300 * kmPerUnit, 5)[1];
    ruler.setAttribute("d", `M12 ${height - 15}v4h${km / kmPerUnit}v-4`);
    rulerText.textContent = `${text} km`;
  }

  function look(changes) {
    view = { ...view, ...changes };
    draw();
  }

  node.addEventListener("pointerdown", (event) => { drag = { event, view }; });
  addEventListener("pointerup", () => { drag = null; });
  node.addEventListener("pointermove", (event) => {
    if (!drag || !event.buttons) return;
    const degrees = width / node.clientWidth / view.scale;
    look({
      lon: drag.view.lon - ((event.clientX - drag.event.clientX) * degrees) / squeeze,
      lat: drag.view.lat + (event.clientY - drag.event.clientY) * degrees,
    });
  });

  return {
    paint: (colourOf) => dots.forEach((dot, k) => dot.setAttribute("fill", colourOf(k))),
    mark: (k) => { chosen = k; draw(); },
    zoom: (factor) => look({ scale: Math.min(Math.max(factor * view.scale, home.scale / 2), 1e4) }),
    reset: () => look(home),
  };
}
