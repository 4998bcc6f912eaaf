// One pair's trips, percentiles and intervals.

/** @param {Pair} pair */
function drawPair([, , , , , , alphas, histogram]) {
  const chart = byId("pair-chart", SVGSVGElement);
  /** @type {(tag: string, attributes: Record<string, string | number>, text?: string) => void} */
  const add = (tag, attributes, text = "") => {
    const mark = document.createElementNS(chart.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => mark.setAttribute(name, String(value)));
    mark.textContent = text;
    chart.append(mark);
  };
  const counts = histogram.split(" ").map(Number);
  const first = Math.min(counts.findIndex((count) => count > 0), Math.floor(0.8 / data.step));
  const [least, most] = [first * data.step, Math.max(counts.length * data.step, 1.05 * alphas[data.classes - 1][2])];
  const tallest = Math.max(...counts);
  /** @param {number} alpha */
  const x = (alpha) => 44 + (316 * (alpha - least)) / (most - least);
  chart.replaceChildren();
  counts.forEach((count, step) => {
    const height = (136 * count) / tallest;
    if (count > 0) add("rect", { x: x(step * data.step), width: Math.max(1, x(least + data.step) - 45), y: 160 - height, height, fill: "#9fc9e2" });
  });
  alphas.slice(0, data.classes).forEach(([alpha, low, high], index) => {
    add("rect", { x: x(low), width: x(high) - x(low), y: 18, height: 142, fill: "#0072b2", opacity: 0.13 });
    add("path", { d: `M${x(alpha)} 18V160`, stroke: "#0072b2", "stroke-width": 1.5 });
    add("text", { x: x(alpha), y: 13, fill: "#0072b2", "text-anchor": "middle" }, String.fromCharCode(65 + index));
  });
  add("path", { d: "M44 24V160H360", stroke: "#566173", fill: "none" });
  const apart = [0.1, 0.2, 0.5, 1, 2, 5, 10].find((step) => (most - least) / step < 8) ?? Math.ceil(most / 60) * 10;
  for (let tick = Math.ceil(least / apart); tick * apart <= most; tick++) {
    add("text", { x: x(tick * apart), y: 175, fill: "#566173", "text-anchor": "middle" }, (tick * apart).toFixed(apart < 1 ? 1 : 0));
  }
  add("text", { x: 40, y: 28, fill: "#566173", "text-anchor": "end" }, whole(tallest));
  add("text", { x: 40, y: 162, fill: "#566173", "text-anchor": "end" }, "0");
  add("text", { x: 14, y: 96, "text-anchor": "middle", transform: "rotate(-90 14 96)" }, "Trips");
  add("text", { x: 202, y: 194, "text-anchor": "middle" }, "Time over free flow");
}

/** @param {Pair} pair */
function showPair(pair) {
  const [, , trips, source, ownWeight, seconds, alphas] = pair;
  const [least, median, slow, most] = seconds.map((value) => (value / 60).toFixed(1));
  byId("pair-summary", HTMLElement).textContent =
    `${whole(trips)} ${trips === 1 ? "trip" : "trips"}, of ${least} to ${most} minutes. Half take up to ${median}, and 80% up to ${slow}. ` +
    `Source: ${source}; its own trips have ${Math.round(100 * ownWeight)}% of the weight.`;
  [...byId("pair-table", HTMLTableElement).tBodies[0].rows].forEach((row, index) => {
    const [alpha, low, high, unpooled] = alphas[index].map((value) => value?.toFixed(2) ?? "–");
    row.replaceChildren(row.cells[0]);
    for (const text of [alpha, `${low} to ${high}`, unpooled]) Object.assign(row.insertCell(), { className: "number", textContent: text });
  });
  drawPair(pair);
}

function startPicker() {
  const [origin, destination] = ["origin", "destination"].map((id) => byId(id, HTMLSelectElement));
  /** @type {(menu: HTMLSelectElement, ids: string[], wanted: string) => void} */
  const fill = (menu, ids, wanted) => menu.replaceChildren(...[...new Set(ids)].map((id) => new Option(zoneName(id), id, false, id === wanted)));
  /** @param {string} wanted */
  const pick = (wanted) => {
    const from = data.pairs.filter((pair) => pair[0] === origin.value);
    const pair = from.find((pair) => pair[1] === wanted) ?? from[0];
    fill(destination, from.map((pair) => pair[1]), pair[1]);
    showPair(pair);
  };
  const busiest = data.pairs.reduce((best, pair) => (pair[2] > best[2] ? pair : best));
  fill(origin, data.pairs.map((pair) => pair[0]), busiest[0]);
  for (const menu of [origin, destination]) menu.addEventListener("change", () => pick(destination.value));
  pick(busiest[1]);
  byId("picker", HTMLElement).hidden = false;
}

if (data.pairs.length > 0) startPicker();
