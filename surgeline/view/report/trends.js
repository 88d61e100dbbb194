// Draws each .trends element from the JSON inside it. Names only ever go in as text nodes.
"use strict";

const LEFT = 62, RIGHT = 14, HEIGHT = 136, TOP = 6, BOTTOM = 22, EVENT_ROW = 18, MOST_EVENT_LINES = 12;

function add(parent, name, attributes = {}, text = "") {
  const inSvg = name === "svg" || parent instanceof SVGElement;
  const element = document.createElementNS(`http://www.w3.org/${inSvg ? "2000/svg" : "1999/xhtml"}`, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

function written(value, digits = 11) {
  if (value === null) return "–";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return (size >= 1e8 || (size && size < 1e-4) ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

// The index of the last time that is not after t, or 0.
function indexAt(times, t) {
  let low = 0, high = times.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= t) low = middle;
    else high = middle - 1;
  }
  return low;
}

// The points of a line between two times, its ends cut exactly there.
function between(line, from, to) {
  const cut = (t) => {
    const i = indexAt(line.t, t), [y0, y1] = [line.y[i], line.y[i + 1] ?? null];
    return [t, y0 === null || y1 === null ? y0 : y0 + ((y1 - y0) * (t - line.t[i])) / (line.t[i + 1] - line.t[i] || 1)];
  };
  const points = [cut(from)];
  for (let i = indexAt(line.t, from); i < line.t.length && line.t[i] <= to; i++) {
    if (line.t[i] >= from) points.push([line.t[i], line.y[i]]);
  }
  return [...points, cut(Math.min(to, line.t.at(-1)))];
}

class Trends {
  constructor(root) {
    Object.assign(this, JSON.parse(root.querySelector("script").textContent), { root });
    if (this.span[0] === this.span[1]) this.span[1] += 1;
    const tools = add(root, "div", { class: "tools" });
    this.hint = add(tools, "span");
    const moves = [["←", "Earlier", -0.5, 1], ["→", "Later", 0.5, 1], ["+", "Zoom in", 0, 0.5], ["−", "Zoom out", 0, 2]];
    for (const [sign, title, shift, scale] of moves) {
      add(tools, "button", { title, "aria-label": title }, sign).onclick = () => {
        const width = this.to - this.from, middle = this.from + width * (0.5 + shift);
        this.show(middle - (width * scale) / 2, middle + (width * scale) / 2);
      };
    }
    this.reset = add(tools, "button", {}, "Whole run");
    this.reset.onclick = root.ondblclick = () => this.show(...this.span);
    this.panels.forEach((panel) => this.build(panel));
    this.point(null);
    this.show(...this.span);
    addEventListener("resize", () => this.draw());
  }

  build(panel) {
    const box = add(this.root, "div", { class: "panel" });
    if (panel === this.panels[0] && this.events.length) this.strip = add(box, "svg", { class: "events" });
    const legend = add(box, "div", { class: "legend" });
    add(legend, "b", {}, panel.label);
    panel.lines.forEach((line) => {
      Object.assign(line, { t: line.t ?? this.t, on: true });
      const button = add(legend, "button", { style: `--colour:${line.colour}`, title: "Show or hide" }, line.name);
      line.reading = add(button, "output");
      button.onclick = () => {
        button.setAttribute("aria-pressed", (line.on = !line.on));
        this.draw();
      };
    });
    if (panel.surge) add(legend, "span", { style: "--colour:var(--red)" }, "surge line");
    const svg = (panel.svg = add(box, "svg", { role: "img", "aria-label": panel.label }));
    const time = (event) => {
      const { left, width } = svg.getBoundingClientRect();
      const share = (((event.clientX - left) / width) * this.width - LEFT) / (this.width - LEFT - RIGHT);
      return this.from + Math.min(Math.max(share, 0), 1) * (this.to - this.from);
    };
    let start = null;
    svg.onpointerdown = (event) => {
      start = time(event);
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = (event) => this.point(time(event), start);
    svg.onpointerleave = svg.onpointercancel = () => this.point((start = null));
    svg.onpointerup = (event) => {
      const ends = [start ?? time(event), time(event)].sort((a, b) => a - b);
      start = null;
      if (this.x(ends[1]) - this.x(ends[0]) > 5) this.show(...ends);
    };
  }

  show(from, to) {
    const [first, last] = this.span, width = Math.min(Math.max(to - from, (last - first) * 1e-6), last - first);
    this.from = Math.max(first, Math.min(from, last - width));
    this.to = Math.min(this.from + width, last);
    this.reset.disabled = width === last - first;
    Object.assign(this.root.dataset, { from: this.from, to: this.to });
    this.draw();
  }

  x(t) {
    return LEFT + ((t - this.from) / (this.to - this.from)) * (this.width - LEFT - RIGHT);
  }

  // Put the cursor at a time, or shade back to where a drag started.
  point(t, start = null) {
    this.hint.textContent = t === null ? "Drag across a chart to zoom. Click a name to hide it." : `t = ${written(t, 6)} s`;
    for (const { cursor, lines } of this.panels) {
      const [a, b] = t === null ? [0, 0] : [this.x(t), this.x(start ?? t)];
      cursor?.setAttribute("x", Math.min(a, b));
      cursor?.setAttribute("width", t === null ? 0 : Math.abs(a - b) + 0.1);
      for (const line of lines) line.reading.value = t === null ? "" : written(between(line, t, t)[0][1], 5);
    }
  }

  draw() {
    this.width = Math.max(this.root.clientWidth, 300);
    const shown = this.events.map(({ name, t }) => ({ name, t: t.filter((t) => t >= this.from && t <= this.to) }));
    if (this.strip) this.drawEvents(shown);
    const marks = shown.flatMap(({ t }) => (t.length <= MOST_EVENT_LINES ? t : []));
    this.panels.forEach((panel) => this.drawPanel(panel, marks));
  }

  drawEvents(kinds) {
    this.strip.replaceChildren();
    this.strip.setAttribute("viewBox", `0 0 ${this.width} ${EVENT_ROW * kinds.length + 8}`);
    kinds.forEach(({ name, t }, row) => {
      const y = EVENT_ROW * (row + 1);
      add(this.strip, "line", { class: "grid", x1: LEFT, x2: this.width - RIGHT, y1: y, y2: y });
      add(this.strip, "path", { class: "marker", d: t.map((t) => `M${this.x(t)} ${y + 4}l-4 -8h8z`).join("") });
      if (!t.length) return;
      const before = this.x(t[0]) - LEFT > this.width - this.x(t.at(-1)), room = 7 * name.length;
      const x = before ? Math.max(this.x(t[0]) - 9, room) : Math.min(this.x(t.at(-1)) + 9, this.width - room);
      add(this.strip, "text", { class: "name", x, y: y + 4, "text-anchor": before ? "end" : "start" }, name);
    });
  }

  drawPanel(panel, marks) {
    const { svg } = panel, last = panel === this.panels.at(-1), right = this.width - RIGHT;
    const floor = (this.panels.length < 3 ? 1.6 : 1) * HEIGHT - BOTTOM;
    const curves = panel.lines.filter((line) => line.on).map((line) => [line, between(line, this.from, this.to)]);
    const values = curves.flatMap(([, points]) => points.map(([, y]) => y)).filter((y) => y !== null);
    const ceiling = panel.ceiling && values.some((y) => y < panel.ceiling) ? panel.ceiling : Infinity;
    if (panel.surge || !values.length) values.push(0);
    let low = values.reduce((a, b) => Math.min(a, b)), high = Math.min(values.reduce((a, b) => Math.max(a, b)), ceiling);
    const spare = high - low > 1e-6 * Math.abs(high) ? 0.07 * (high - low) : 0.01 * Math.abs(high) || 1;
    [low, high] = [low - spare, high + spare];
    const y = (value) => floor - ((value - low) / (high - low)) * (floor - TOP);
    const across = (kind, at) => add(svg, "line", { class: kind, x1: LEFT, x2: right, y1: y(at), y2: y(at) });
    const down = (kind, t) => add(svg, "line", { class: kind, x1: this.x(t), x2: this.x(t), y1: TOP, y2: floor });

    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${this.width} ${floor + BOTTOM + (last ? 16 : 0)}`);
    for (const value of ticks(low, high, 5)) {
      across("grid", value);
      add(svg, "text", { x: LEFT - 7, y: y(value) + 4, "text-anchor": "end" }, written(value));
    }
    for (const t of ticks(this.from, this.to, this.width / 80)) {
      down("grid", t);
      add(svg, "text", { x: this.x(t), y: floor + 15, "text-anchor": "middle" }, written(t));
    }
    if (last) add(svg, "text", { x: (LEFT + right) / 2, y: floor + 34, "text-anchor": "middle" }, "Time (s)");
    add(svg, "path", { class: "frame", d: `M${LEFT} ${TOP}V${floor}H${right}` });
    marks.forEach((t) => down("event", t));
    if (panel.surge) across("surge", 0);
    for (const [line, points] of curves.reverse()) {
      const steps = points.map(([t, value], i) => {
        if (value === null) return "";
        return `${i && points[i - 1][1] !== null ? "L" : "M"}${this.x(t).toFixed(1)} ${y(value).toFixed(1)}`;
      });
      add(svg, "path", { class: "curve", stroke: line.colour, d: steps.join("") });
    }
    panel.cursor = add(svg, "rect", { class: "cursor", y: TOP, height: floor - TOP, width: 0 });
  }
}

document.querySelectorAll(".trends").forEach((root) => new Trends(root));
