// The chosen train: its speed profile, and a way to delay it.

import { getText, jobPath } from "./api.js";
import { button, card, el, fill, parseSvg } from "./dom.js";
import { saveFile } from "./exports.js";
import { duration } from "./format.js";
import { chosenDate } from "./job/dates.js";
import { writing } from "./key.js";
import { describe } from "./notice.js";

export class TrainCard {
  #summary = el("span.muted", { role: "status" });
  #picture = el("div.profile.scrolls");
  #save = button("Download", () =>
    saveFile(new Blob([this.#svg], { type: "image/svg+xml" }), `${this.#train.id}-profile.svg`),
  );
  #delay = writing(button("Delay this train", () => this.#onDelay(this.#train.id), { hidden: true }));
  #reveal = button("Show", () => this.element.parentElement.scrollIntoView({ block: "end" }));
  #train;
  #svg;
  #onDelay;
  element = el(
    "div.peeks",
    { hidden: true },
    card("Speed profile", [this.#summary, this.#reveal, this.#delay, this.#save], this.#picture),
  );

  constructor(id, signal) {
    this.id = id;
    this.signal = signal;
    const measure = () => this.element.style.setProperty("--height", `${this.element.offsetHeight}px`);
    new ResizeObserver(measure).observe(this.element);
  }

  offerDelay(onDelay) {
    this.#onDelay = onDelay;
    this.#delay.hidden = false;
  }

  async show(train) {
    if (train === this.#train) return;
    this.#train = train;
    this.element.hidden = !train;
    if (!train) return;
    const seconds = train.calls.at(-1).arrival_s - train.calls[0].departure_s;
    this.#summary.textContent = `${train.id} takes ${duration(seconds)}`;
    this.#picture.ariaBusy = "true";
    this.#save.hidden = true;
    const name = chosenDate() ? train.id.replace(/@day-\d+$/, "") : train.id;
    const answer = await getText(jobPath(this.id, "trains", name, "profile.svg"), this.signal).catch(
      (error) => error,
    );
    if (train !== this.#train) return;
    const failed = answer instanceof Error;
    this.#svg = answer;
    this.#picture.ariaBusy = "false";
    this.#save.hidden = failed;
    fill(this.#picture, failed ? el("p", {}, describe(answer)) : parseSvg(answer));
  }
}
