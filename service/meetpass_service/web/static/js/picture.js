// One of the service's pictures, drawn to fit its place. It is only asked for while it can be seen.

import { el, fill, parseSvg } from "./dom.js";
import { describe } from "./notice.js";

export class Picture {
  #draw;
  #seen = false;
  #stale = true;
  #drawing = false;
  #width;
  element = el("div.fitted");

  /** `draw(width)` resolves to the SVG's text, and `onShown(svg)` is told of each. */
  constructor(draw, onShown = (_svg) => {}) {
    this.#draw = draw;
    this.onShown = onShown;
    const sight = (entries) => {
      this.#seen = entries.at(-1).isIntersecting;
      this.#catchUp();
    };
    new IntersectionObserver(sight, { rootMargin: "100px" }).observe(this.element);
    new ResizeObserver(
      () => this.element.clientWidth && this.#width !== this.#room() && this.refresh(),
    ).observe(this.element);
  }

  refresh() {
    this.#stale = true;
    this.#catchUp();
  }

  #room() {
    return Math.max(300, Math.min(4000, this.element.clientWidth));
  }

  async #catchUp() {
    if (this.#drawing) return;
    this.#drawing = true;
    while (this.#stale && this.#seen) {
      this.#stale = false;
      this.element.ariaBusy = "true";
      try {
        this.#width = this.#room();
        const svg = parseSvg(await this.#draw(this.#width));
        fill(this.element, svg);
        this.onShown(svg);
      } catch (error) {
        fill(this.element, el("p.muted", {}, describe(error)));
      }
    }
    this.element.ariaBusy = "false";
    this.#drawing = false;
  }
}
