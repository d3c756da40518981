// The scatter plot. Points go on a canvas; the axes, the front and the marks are SVG above it.
"use strict";

const MARGIN = { left: 68, right: 18, top: 12, bottom: 44 };
const REACH = 18;
const LEAST_DRAG = 6;
const LABEL_ROOM = { across: 46, up: 14 };

function shape(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Maps the values that `rows` have in `column` to the pixels from `start` to `end`.
 *
 * Singular designs score 0, far below all others, so they get a strip of their own about `zero`.
 */
class Axis {
  constructor(column, rows, start, end) {
    let [low, high, least] = [Infinity, -Infinity, Infinity];
    for (const row of rows) {
      const value = column.values[column.levels[row]];
      if (value < low) low = value;
      if (value > high) high = value;
      if (value > 0 && value < least) least = value;
    }
    if (!rows.length) [low, high] = [0, 1];
    let padding = (high - low) * 0.08 || Math.abs(low) * 0.05 || 1;
    if (column.high && !column.integer && low === 0 && high > 0 && least >= high / 3) {
      padding = Math.max(high - least, 0.01) / 10;
      low = this.zero = least - 2 * padding;
      this.stripEnd = low + padding;
    }
    Object.assign(this, { column, start, end, low: low - padding, high: high + padding });
    this.pixelsPerUnit = (end - start) / (this.high - this.low);
  }

  pixel(value) {
    return this.start + (value - this.low) * this.pixelsPerUnit;
  }

  pixelOfRow(row) {
    return this.pixel(this.column.values[this.column.levels[row]] || (this.zero ?? 0));
  }

  /** The value at a pixel, to no more digits than a pixel can tell apart. */
  value(pixel) {
    const decimals = Math.max(0, Math.ceil(Math.log10(Math.abs(this.pixelsPerUnit))));
    const value = this.low + (pixel - this.start) / this.pixelsPerUnit;
    return value < this.zero ? 0 : Number(value.toFixed(decimals));
  }

  ticks() {
    const rough = Math.max(45 / Math.abs(this.pixelsPerUnit), this.column.integer ? 1 : 0);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
    const decimals = Math.max(0, -Math.floor(Math.log10(step)));
    const first = Math.ceil((this.zero ? 2 * this.stripEnd - this.zero : this.low) / step);
    const ticks = upTo(Math.floor(this.high / step) - first + 1).map((index) => {
      const value = (first + index) * step;
      return { pixel: this.pixel(value), text: value.toFixed(decimals) };
    });
    return this.zero ? [{ pixel: this.pixel(this.zero), text: "singular" }, ...ticks] : ticks;
  }

  get title() {
    return `${this.column.name} (${this.column.high ? "high" : "low"} is better)`;
  }
}

/** `listeners` has hover(row), pick(row), open(row) and brush(filters). No row is null. */
class Plot {
  constructor(frame, listeners) {
    Object.assign(this, { frame, listeners, picked: null, dragStart: null });
    [this.canvas, this.svg] = frame.children;
    this.ring = shape("circle", { class: "ring", r: 8, visibility: "hidden" });
    this.box = shape("rect", { class: "box" });
    frame.addEventListener("pointerdown", (event) => this.press(event));
    frame.addEventListener("pointermove", (event) => this.move(event));
    frame.addEventListener("pointerup", (event) => this.release(event));
    frame.addEventListener("pointerleave", () => listeners.hover(null));
    frame.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => frame.clientWidth === this.width || this.draw()).observe(frame);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  show(rows, front, across, up) {
    Object.assign(this, { rows, front, across, up });
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    this.width = width;
    this.x = new Axis(this.across, this.rows, MARGIN.left, width - MARGIN.right);
    this.y = new Axis(this.up, this.rows, height - MARGIN.bottom, MARGIN.top);
    this.drawPoints(width, height);
    this.svg.replaceChildren(...this.axisShapes(), ...this.frontShapes(), this.ring, this.box);
    this.mark(this.picked);
  }

  /** One dot for each pixel that has any array, so the time depends little on their number. */
  drawPoints(width, height) {
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    const context = this.canvas.getContext("2d");
    const radius = this.rows.length > 2000 ? 1.4 : 3;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.fillStyle = getComputedStyle(this.canvas).color;
    context.globalAlpha = this.rows.length > 2000 ? 0.4 : 0.6;
    const drawn = new Uint8Array(width * height);
    for (const row of this.rows) {
      const [x, y] = [this.x.pixelOfRow(row), this.y.pixelOfRow(row)];
      const pixel = Math.floor(y) * width + Math.floor(x);
      if (drawn[pixel]) continue;
      drawn[pixel] = 1;
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    }
  }

  axisShapes() {
    const { x, y } = this;
    const turned = `translate(12 ${(y.start + y.end) / 2}) rotate(-90)`;
    const strip = (right, top) =>
      shape("path", { class: "strip", d: `M${x.start} ${y.start}H${right}V${top}H${x.start}` });
    return [
      ...(x.zero ? [strip(x.pixel(x.stripEnd), y.end)] : []),
      ...(y.zero ? [strip(x.end, y.pixel(y.stripEnd))] : []),
      ...x.ticks().flatMap(({ pixel, text }) => [
        shape("path", { class: "rule", d: `M${pixel} ${y.start}V${y.end}` }),
        shape("text", { x: pixel, y: y.start + 16, "text-anchor": "middle" }, text),
      ]),
      ...y.ticks().flatMap(({ pixel, text }) => [
        shape("path", { class: "rule", d: `M${x.start} ${pixel}H${x.end}` }),
        shape("text", { x: x.start - 6, y: pixel + 4, "text-anchor": "end" }, text),
      ]),
      shape("path", { class: "edge", d: `M${x.start} ${y.end}V${y.start}H${x.end}` }),
      shape("text", { class: "title", x: (x.start + x.end) / 2, y: y.start + 37 }, x.title),
      shape("text", { class: "title", transform: turned }, y.title),
    ];
  }

  /** The steps of the front, with the default rank of each point that has room for it. */
  frontShapes() {
    const points = [];
    for (const row of this.front) {
      const [x, y] = [this.x.pixelOfRow(row), this.y.pixelOfRow(row)];
      if (x !== points.at(-1)?.x) points.push({ row, x, y });
    }
    const labelled = [];
    const apart = (one, other) =>
      Math.abs(one.x - other.x) > LABEL_ROOM.across || Math.abs(one.y - other.y) > LABEL_ROOM.up;
    for (const point of points) {
      if (labelled.every((other) => apart(point, other))) labelled.push(point);
    }
    const steps = points.map(({ x, y }, index) => (index ? `H${x}V${y}` : `M${x} ${y}`));
    return [
      shape("path", { class: "steps", d: steps.join("") }),
      ...points.map(({ x, y }) => shape("circle", { class: "front", cx: x, cy: y, r: 4 })),
      ...labelled.map((point) => this.label(point)),
    ];
  }

  /** It goes on the better side of the front, where there are no points. */
  label({ row, x, y }) {
    const place = {
      x: this.across.high ? x + 5 : x - 5,
      y: this.up.high ? y - 5 : y + 13,
      "text-anchor": this.across.high ? "start" : "end",
    };
    return shape("text", { class: "label", ...place }, `#${commas(row + 1)}`);
  }

  mark(row) {
    const place = row === null ? {} : { cx: this.x.pixelOfRow(row), cy: this.y.pixelOfRow(row) };
    fill(this.ring, { visibility: row === null ? "hidden" : "visible", ...place }, []);
  }

  pointer(event) {
    const { left, top } = this.frame.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  nearest({ x, y }) {
    let [best, least] = [null, REACH ** 2];
    for (const row of this.rows) {
      const distance = (this.x.pixelOfRow(row) - x) ** 2 + (this.y.pixelOfRow(row) - y) ** 2;
      if (distance < least) [best, least] = [row, distance];
    }
    return best;
  }

  /** The rectangle that a drag to `end` covers; null if the pointer has hardly moved. */
  dragged(end) {
    const start = this.dragStart ?? end;
    const [width, height] = [Math.abs(end.x - start.x), Math.abs(end.y - start.y)];
    if (Math.min(width, height) < LEAST_DRAG) return null;
    return { x: Math.min(start.x, end.x), y: Math.min(start.y, end.y), width, height };
  }

  press(event) {
    if (event.pointerType === "touch" || event.button) return; // A finger's drag scrolls the page.
    this.dragStart = this.pointer(event);
    this.frame.setPointerCapture(event.pointerId);
  }

  move(event) {
    fill(this.box, this.dragged(this.pointer(event)) ?? { width: 0 }, []);
    if (!this.dragStart) this.listeners.hover(this.nearest(this.pointer(event)));
  }

  release(event) {
    const box = this.dragged(this.pointer(event));
    this.dragStart = null;
    this.box.setAttribute("width", 0);
    if (!box) return this.listeners.pick(this.nearest(this.pointer(event)));
    const between = (axis, low, high) => [
      { name: axis.column.name, relation: ">=", bound: axis.value(low) },
      { name: axis.column.name, relation: "<=", bound: axis.value(high) },
    ];
    this.listeners.brush([
      ...between(this.x, box.x, box.x + box.width),
      ...between(this.y, box.y + box.height, box.y),
    ]);
  }

  key(event) {
    const [right, up] = [this.across.high ? -1 : 1, this.up.high ? 1 : -1];
    const step = { ArrowRight: right, ArrowLeft: -right, ArrowUp: up, ArrowDown: -up }[event.key];
    if (event.key === "Enter" && this.picked !== null) this.listeners.open(this.picked);
    if (!step || event.altKey || !this.front.length) return;
    event.preventDefault();
    const place = this.front.indexOf(this.picked);
    this.listeners.pick(this.front[place < 0 ? 0 : place + step] ?? this.picked);
  }
}
