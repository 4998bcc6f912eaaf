// The map: a canvas that pans and zooms. Lines of one colour are one path, so a city draws in a few strokes.

/** @typedef {[upTo: number, colour: string, label: string]} Band */

/** @type {Band[]} */
const LOADS = [[0.5, "#c9cfd8", "Under half full"], [0.8, "#56b4e9", "50 to 80%"], [0.99, "#00558a", "80 to 99%"], [Infinity, "#d55e00", "Full"]];
/** @type {Band[]} */
const HEADROOMS = [[-0.005, "#d55e00", "Less than today"], [0.25, "#fbe3c2", "Up to 25% more"], [0.5, "#c6e2f3", "25 to 50%"], [0.75, "#73b3dc", "50 to 75%"], [Infinity, "#1f6fa8", "Over 75%"]];
/** @type {Band[]} */
const CHANGES = [[0, "#d55e00", "Largest falls from today"], [Infinity, "#0072b2", "Largest rises; wider is larger"]];

/** @type {(bands: Band[], value: number) => number} */
const bandOf = (bands, value) => bands.findIndex(([upTo]) => value < upTo);

/** @type {(path: Path2D, points: number[]) => Path2D} */
function trace(path, points) {
  path.moveTo(points[0], points[1]);
  for (let index = 2; index < points.length; index += 2) path.lineTo(points[index], points[index + 1]);
  return path;
}

/** @type {(points: number[], x: number, y: number) => number} */
function distanceTo(points, x, y) {
  let least = Infinity;
  for (let index = 2; index < points.length; index += 2) {
    const [fromX, fromY] = [points[index - 2], points[index - 1]];
    const [alongX, alongY] = [points[index] - fromX, points[index + 1] - fromY];
    const share = Math.min(1, Math.max(0, ((x - fromX) * alongX + (y - fromY) * alongY) / (alongX ** 2 + alongY ** 2) || 0));
    least = Math.min(least, Math.hypot(fromX + share * alongX - x, fromY + share * alongY - y));
  }
  return least;
}

class CityMap {
  /** @param {MapData} map */
  constructor(map) {
    this.map = map;
    this.canvas = byId("canvas", HTMLCanvasElement);
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    this.areas = map.zones.map(([, , rings]) => rings.reduce(trace, new Path2D()));
    /** The point at the centre, and the pixels in one unit. */
    this.view = { x: 0, y: 0, zoom: 1 };
    this.case = map.cases[0];
    this.layer = "links";
    /** @type {Path2D[]} By band of load. */
    this.roads = [];
    /** @type {Case["prices"]} Highest price first. */
    this.byPrice = [];
    this.pending = 0;
  }

  /** @param {number} link */
  load(link) {
    return this.case.flows[link] / (this.map.links[link][2] || Infinity);
  }

  /** @type {(index: number, layer: string) => void} */
  show(index, layer) {
    [this.case, this.layer] = [this.map.cases[index], layer];
    this.roads = LOADS.map(() => new Path2D());
    this.map.links.forEach((link, number) => trace(this.roads[bandOf(LOADS, this.load(number))], link[3]));
    this.byPrice = [...this.case.prices].sort((a, b) => b[1] - a[1]);
    const bands = { zones: HEADROOMS, desires: CHANGES }[layer] ?? LOADS;
    const keys = bands.map(([, colour, label]) => {
      const [key, swatch] = ["li", "span"].map((tag) => document.createElement(tag));
      swatch.style.background = colour;
      key.append(swatch, label);
      return key;
    });
    if (bands === LOADS && this.byPrice.length > 0) keys.push(Object.assign(document.createElement("li"), { textContent: "◯ The bottlenecks with the highest prices; larger means higher" }));
    byId("legend", HTMLElement).replaceChildren(...keys);
    const carried = document.querySelector(`#capacity tbody tr:nth-child(${index + 1}) strong`)?.textContent;
    const topBottleneck = this.byPrice.length > 0 ? ` The bottleneck with the highest price is ${this.linkName(this.byPrice[0][0])}.` : "";
    byId("map-summary", HTMLElement).textContent = (carried ? `${this.case.title} carries ${carried} vehicles an hour.` : "") + topBottleneck;
    byId("tip", HTMLElement).hidden = true;
    this.draw();
  }

  /** @param {number} link */
  linkName(link) {
    const [id, name] = this.map.links[link];
    return name ? `${name} (link ${id})` : `link ${id}`;
  }

  wholeZoom() {
    return 0.93 * Math.min(this.canvas.clientWidth / (this.map.size[0] || 1), this.canvas.clientHeight / (this.map.size[1] || 1));
  }

  fit() {
    this.view = { x: this.map.size[0] / 2, y: this.map.size[1] / 2, zoom: this.wholeZoom() };
    this.draw();
  }

  /**
   * Pans by so many pixels, and zooms about a pixel given from the centre.
   * @type {(right: number, down: number, factor?: number, about?: number[]) => void}
   */
  move(right, down, factor = 1, about = [0, 0]) {
    const { x, y, zoom } = this.view;
    const next = Math.min(Math.max(zoom * factor, this.wholeZoom() / 4), this.wholeZoom() * 200);
    this.view = { x: x + (about[0] - right) / zoom - about[0] / next, y: y + (about[1] - down) / zoom - about[1] / next, zoom: next };
    byId("tip", HTMLElement).hidden = true;
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.draw());
  }

  /** @param {Desire} desire */
  ends([origin, destination]) {
    return [origin, destination].flatMap((zone) => this.map.zones[zone][1] ?? []);
  }

  draw() {
    const { canvas, pen, view } = this;
    const [width, height, sharpness] = [canvas.clientWidth, canvas.clientHeight, Math.min(2, devicePixelRatio)];
    [canvas.width, canvas.height] = [width * sharpness, height * sharpness];
    pen.scale(sharpness, sharpness);
    pen.save();
    pen.transform(view.zoom, 0, 0, view.zoom, width / 2 - view.x * view.zoom, height / 2 - view.y * view.zoom);
    /** @type {(path: Path2D, colour: string, pixels: number) => void} */
    const stroke = (path, colour, pixels) => Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / view.zoom }).stroke(path);
    this.areas.forEach((area, zone) => {
      const [headroom, point] = [this.case.zones[zone][0], this.map.zones[zone][1]];
      const isShown = this.layer === "zones" && headroom !== null;
      const shape = new Path2D(area);
      if (isShown && point && this.map.zones[zone][2].length === 0) shape.arc(point[0], point[1], 7 / view.zoom, 0, 7);
      pen.fillStyle = isShown ? HEADROOMS[bandOf(HEADROOMS, headroom)][1] : "#f4f5f7";
      pen.fill(shape, "evenodd");
      stroke(shape, "#fff", 1);
    });
    const weight = Math.min(2.5, Math.sqrt((view.zoom / this.wholeZoom()) * Math.max(1, 3000 / this.map.links.length)));
    this.roads.forEach((roads, band) => (this.layer === "links" ? stroke(roads, LOADS[band][1], weight * (0.7 + 0.3 * band)) : stroke(roads, "#1c243022", 0.7)));
    if (this.layer === "desires") {
      const largest = Math.max(...this.case.desires.map(([, , today, flow]) => Math.abs(flow - today)));
      for (const desire of this.case.desires) {
        const change = desire[3] - desire[2];
        stroke(trace(new Path2D(), this.ends(desire)), `${CHANGES[bandOf(CHANGES, change)][1]}b0`, 0.8 + (7 * Math.abs(change)) / largest);
      }
    }
    pen.restore();
    if (this.layer === "links") this.drawBottlenecks(width, height);
  }

  /** @type {(width: number, height: number) => void} */
  drawBottlenecks(width, height) {
    const { pen, view } = this;
    const seen = this.byPrice.map(([link, price]) => {
      const points = this.map.links[link][3];
      const [x, y] = [0, 1].map((axis) => (points[axis] + points[points.length - 2 + axis]) / 2);
      return { link, x: width / 2 + (x - view.x) * view.zoom, y: height / 2 + (y - view.y) * view.zoom, radius: 3 + 8 * Math.sqrt(price / this.byPrice[0][1]) };
    });
    const shown = seen.filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height).slice(0, 25);
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", lineJoin: "round", strokeStyle: "#1c2430", fillStyle: "#1c2430", lineWidth: 1.3 });
    for (const { x, y, radius } of shown) {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 7);
      pen.stroke();
    }
    /** @type {number[][]} */
    const taken = [];
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 4 });
    for (const { link, x, y, radius } of shown) {
      const text = this.map.links[link][1] || this.linkName(link);
      const length = pen.measureText(text).width;
      const left = x + radius + 3 + length < width ? x + radius + 3 : x - radius - 3 - length;
      if (taken.length >= 8 || taken.some(([from, to, line]) => left < to && from < left + length && Math.abs(line - y) < 15)) continue;
      taken.push([left, left + length, y]);
      pen.strokeText(text, left, y + 4);
      pen.fillText(text, left, y + 4);
    }
  }

  /**
   * The figures of whatever lies at a point of the map.
   * @type {(x: number, y: number) => string[]}
   */
  figuresAt(x, y) {
    const radius = 12 / this.view.zoom;
    /** @type {(lines: number[][]) => number[]} The indices of the nearest, which are two where a road runs both ways. */
    const nearest = (lines) => {
      const distances = lines.map((points) => distanceTo(points, x, y));
      const least = distances.reduce((a, b) => Math.min(a, b), radius);
      return distances.flatMap((distance, index) => (distance <= least + 1e-6 ? [index] : [])).slice(0, 2);
    };
    if (this.layer === "links") {
      return nearest(this.map.links.map((link) => link[3])).map((link) => {
        const price = this.case.prices.find(([index]) => index === link)?.[1];
        const priced = price ? `; price ${price.toFixed(2)} ${this.case.timed ? "min" : "trips"}` : "";
        return `${this.linkName(link)}\n${whole(this.case.flows[link])} veh/h, ${Math.round(100 * this.load(link))}% full${priced}`;
      });
    }
    if (this.layer === "desires") {
      return nearest(this.case.desires.map((desire) => this.ends(desire))).map((index) => {
        const [origin, destination, today, flow] = this.case.desires[index];
        return `${zoneName(this.map.zones[origin][0])} to ${zoneName(this.map.zones[destination][0])}\n${whole(flow)} veh/h; today ${whole(today)}`;
      });
    }
    this.pen.resetTransform();
    const zone = this.map.zones.findIndex(([, point], index) => this.pen.isPointInPath(this.areas[index], x, y, "evenodd") || (point && Math.hypot(point[0] - x, point[1] - y) < radius));
    if (zone < 0) return [];
    const [headroom, departures, arrivals] = this.case.zones[zone];
    const share = headroom === null ? "No demand today" : `Headroom ${Math.round(100 * headroom)}%`;
    return [`${zoneName(this.map.zones[zone][0])}\n${share}\n${whole(departures)} leave and ${whole(arrivals)} arrive`];
  }

  /** @param {number[]} pixel From the centre. */
  tell([right, down]) {
    const tip = byId("tip", HTMLElement);
    tip.textContent = this.figuresAt(this.view.x + right / this.view.zoom, this.view.y + down / this.view.zoom).join("\n");
    tip.hidden = !tip.textContent;
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    tip.style.left = `${Math.max(0, Math.min(width / 2 + right + 12, width - 240))}px`;
    tip.style.top = `${Math.max(0, height / 2 + down + (down > 0 ? -12 - tip.offsetHeight : 12))}px`;
  }
}

/** @param {CityMap} map */
function steer(map) {
  const { canvas } = map;
  /** @param {MouseEvent} event */
  const pixel = (event) => [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
  /** @type {Map<number, number[]>} Where each finger or held mouse last was. */
  const held = new Map();
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    held.set(event.pointerId, pixel(event));
    map.tell(pixel(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [held.get(event.pointerId), pixel(event)];
    if (!before) return map.tell(now);
    const other = [...held.values()].find((point) => point !== before);
    held.set(event.pointerId, now);
    /** @type {(a: number[], b: number[]) => number} */
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) || 1;
    if (other) map.move(0, 0, apart(now, other) / apart(before, other), other);
    else if (now[0] !== before[0] || now[1] !== before[1]) map.move(now[0] - before[0], now[1] - before[1]);
  });
  canvas.onpointerup = canvas.onpointercancel = (event) => held.delete(event.pointerId);
  canvas.addEventListener("mouseleave", () => (byId("tip", HTMLElement).hidden = true));
  canvas.addEventListener("wheel", (event) => {
    // A reader who is only scrolling past must not be caught.
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    map.move(0, 0, Math.exp(-Math.sign(event.deltaY) * 0.2), pixel(event));
  });
  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowLeft: () => map.move(50, 0), ArrowRight: () => map.move(-50, 0), ArrowUp: () => map.move(0, 50), ArrowDown: () => map.move(0, -50),
    "+": () => map.move(0, 0, 1.5), "=": () => map.move(0, 0, 1.5), "-": () => map.move(0, 0, 1 / 1.5), Enter: () => map.tell([0, 0]),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("zoom-in", HTMLElement).onclick = keys["+"];
  byId("zoom-out", HTMLElement).onclick = keys["-"];
  byId("zoom-all", HTMLElement).onclick = () => map.fit();
}

if (data.map) {
  byId("map", HTMLElement).hidden = false;
  const map = new CityMap(data.map);
  const [cases, layer] = ["case", "layer"].map((id) => byId(id, HTMLSelectElement));
  cases.onchange = layer.onchange = () => map.show(cases.selectedIndex, layer.value);
  map.fit();
  map.show(cases.selectedIndex, layer.value);
  steer(map);
  addEventListener("resize", () => map.draw());
}
