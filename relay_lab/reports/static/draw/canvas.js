// A canvas that fits its box, follows the theme, and is painted at most once a frame.

import { h } from "../dom.js";

const COLOURS = ["ink", "muted", "grid", "line", "card", "accent", "trip", "start", "zone", "a", "b", "c"];
/** Phases differ by their dashes and labels too. */
export const PHASES = [
  { name: "A", colour: "a", dash: [] },
  { name: "B", colour: "b", dash: [7, 2.5] },
  { name: "C", colour: "c", dash: [2, 2] },
];

export class Surface {
  #waiting = false;

  /** `paint` gets a Pen. `label` says in words what is drawn. */
  constructor(name, label, signal, paint) {
    this.canvas = h("canvas", { role: "img", "aria-label": label });
    this.element = h(`div.surface.${name}`, this.canvas);
    this.paint = paint;
    const sizes = new ResizeObserver(() => this.redraw());
    sizes.observe(this.element);
    signal.addEventListener("abort", () => sizes.disconnect());
    addEventListener("themechange", () => this.redraw(), { signal });
  }

  redraw() {
    if (this.#waiting) return;
    this.#waiting = true;
    requestAnimationFrame(() => {
      this.#waiting = false;
      const { clientWidth: width, clientHeight: height } = this.element;
      if (!width || !height) return;
      const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
      if (this.canvas.width !== across || this.canvas.height !== down) {
        Object.assign(this.canvas, { width: across, height: down });
      }
      const context = this.canvas.getContext("2d");
      context.setTransform(across / width, 0, 0, down / height, 0, 0);
      context.clearRect(0, 0, width, height);
      this.paint(new Pen(context, width, height, getComputedStyle(this.element)));
    });
  }
}

/** Draws in CSS pixels, with the theme's colours by name. Points are [x, y]; one with a NaN breaks a line. */
class Pen {
  constructor(context, width, height, style) {
    Object.assign(this, { context, width, height, font: style.fontFamily });
    this.colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    context.lineJoin = "round";
  }

  #trace(points) {
    let down = false;
    this.context.beginPath();
    for (const [x, y] of points) {
      const known = Number.isFinite(x + y);
      if (known) this.context[down ? "lineTo" : "moveTo"](x, y);
      down = known;
    }
  }

  #stroke(colour, { width = 1, dash = [], alpha = 1 }) {
    Object.assign(this.context, { strokeStyle: this.colours[colour], lineWidth: width, globalAlpha: alpha });
    this.context.setLineDash(dash);
    this.context.stroke();
  }

  #fill(colour, alpha = 1) {
    Object.assign(this.context, { fillStyle: this.colours[colour], globalAlpha: alpha });
    this.context.fill();
  }

  line(points, colour, style = {}) {
    this.#trace(points);
    this.#stroke(colour, style);
  }

  /** A crisp line from (x0, y0) to (x1, y1), along an axis. */
  rule(x0, y0, x1, y1, colour, style) {
    const snap = (value) => Math.floor(value) + 0.5;
    this.line(
      [
        [snap(x0), snap(y0)],
        [snap(x1), snap(y1)],
      ],
      colour,
      style,
    );
  }

  area(points, colour, alpha) {
    this.#trace(points);
    this.#fill(colour, alpha);
  }

  box(x, y, width, height, colour, alpha) {
    this.area(
      [
        [x, y],
        [x + width, y],
        [x + width, y + height],
        [x, y + height],
      ],
      colour,
      alpha,
    );
  }

  /** Filled, or a ring if `style` has a width. */
  circle([x, y], radius, colour, style = {}) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    if (style.width) this.#stroke(colour, style);
    else this.#fill(colour, style.alpha);
  }

  /** `angle` is on the screen, so it turns clockwise. */
  arrowhead([x, y], angle, size, colour) {
    const corner = (turn) => [x - size * Math.cos(angle + turn), y - size * Math.sin(angle + turn)];
    this.area([[x, y], corner(0.42), corner(-0.42)], colour);
  }

  /** The text's width. It leaves the font set. */
  measure(text, { bold = false, size = 11 } = {}) {
    this.context.font = `${bold ? 600 : 400} ${size}px ${this.font}`;
    return this.context.measureText(text).width;
  }

  /** Kept inside the canvas. A halo in the card's colour sets it off from the lines under it. */
  text(text, x, y, colour = "muted", { align = "left", bold = false, size = 11, halo = false } = {}) {
    const { context } = this;
    const width = this.measure(text, { bold, size });
    Object.assign(context, { textBaseline: "middle", globalAlpha: 1, fillStyle: this.colours[colour] });
    const left = clamp(x - width * { left: 0, center: 0.5, right: 1 }[align], 0, this.width - width);
    if (halo) {
      Object.assign(context, { strokeStyle: this.colours.card, lineWidth: 4 });
      context.setLineDash([]);
      context.strokeText(text, left, y);
    }
    context.fillText(text, left, y);
    return width;
  }

  within(x, y, width, height, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(x, y, width, height);
    this.context.clip();
    draw();
    this.context.restore();
  }

  notice(text) {
    this.text(text, this.width / 2, this.height / 2, "muted", { align: "center", size: 13, halo: true });
  }
}

export function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}

/** The least of `steps`, times a power of ten, that reaches `value`. */
export function roundUp(value, steps = [1, 2, 5, 10]) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * steps.find((step) => step * decade >= value * (1 - 1e-9));
}

/** Round values from `from` to `to`, at least `apart` from each other. */
export function ticks(from, to, apart) {
  const step = roundUp(apart);
  const first = Math.ceil(from / step - 1e-9);
  return Array.from(
    { length: Math.floor(to / step + 1e-9) - first + 1 },
    (_, index) => (first + index) * step,
  );
}
