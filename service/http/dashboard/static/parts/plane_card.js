// The R-X plane with its choice of loop and its zoom.

import { LOOPS } from "../data/trace.js";
import { card, fill, h } from "../dom.js";
import { clamp } from "../draw/canvas.js";
import { Plane } from "../draw/plane.js";

export class PlaneCard {
  #chosen = null; // the user's loop; without one, that of the trip
  #zoom = 1;

  constructor(signal) {
    this.plane = new Plane(signal);
    this.buttons = LOOPS.map((loop) =>
      h("button", { type: "button", onclick: () => this.#choose(loop) }, loop),
    );
    this.loops = h("div.segments", { role: "group", "aria-label": "Loop" });
    const zoom = (factor, text, label) =>
      h("button", { type: "button", "aria-label": label, onclick: () => this.#zoomBy(factor) }, text);
    const zooms = h(
      "div.segments.corner",
      zoom(0.5, "−", "Zoom the plane out"),
      zoom(2, "+", "Zoom the plane in"),
    );
    this.plane.element.append(zooms);
    this.element = card("plane-card", "R-X plane", this.loops, this.plane.element);
  }

  /** As `Plane.show`, but `loop` is only the first choice, and `points` is a function of the loop's index. */
  show(view) {
    if (view.trip !== this.view?.trip) this.#chosen = null;
    if (view.scales.phases !== this.view?.scales.phases)
      fill(this.loops, view.scales.phases === 3 && this.buttons);
    this.view = view;
    const loop = view.scales.phases === 3 ? (this.#chosen ?? view.trip?.loop ?? view.loop ?? "AG") : "AG";
    this.buttons.forEach((button, index) => (button.ariaPressed = LOOPS[index] === loop));
    this.plane.show({ ...view, loop, zoom: this.#zoom, points: view.points?.(LOOPS.indexOf(loop)) });
  }

  #choose(loop) {
    this.#chosen = loop;
    this.show(this.view);
  }

  #zoomBy(factor) {
    this.#zoom = clamp(this.#zoom * factor, 1 / 32, 1);
    if (this.view) this.show(this.view);
  }
}
