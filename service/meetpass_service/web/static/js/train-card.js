// The chosen train: its speed profile, and a way to delay it.

import { getText, jobPath } from "./api.js";
import { button, card, el, fill, parseSvg } from "./dom.js";
import { saveFile } from "./exports.js";
import { duration, siteNames } from "./format.js";
import { describe } from "./notice.js";

export class TrainCard {
  #summary = el("span.muted", { role: "status" });
  #picture = el("div.profile.scrolls");
  #save = button("Download", () => saveFile(new Blob([this.#svg], { type: "image/svg+xml" }), `${this.#train.id}-profile.svg`));
  #delay = button("Delay this train", () => this.#onDelay(this.#train.id), { hidden: true });
  #train;
  #svg;
  #onDelay;
  element = el("div", { hidden: true }, card("Speed profile", [this.#summary, this.#delay, this.#save], this.#picture));

  constructor(id, scenario, signal) {
    Object.assign(this, { id, signal, names: siteNames(scenario) });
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
    const [first, last] = [train.calls[0], train.calls.at(-1)];
    const ends = `${this.names.get(first.site)} ${first.departure} to ${this.names.get(last.site)} ${last.arrival}`;
    this.#summary.textContent = `${train.id}: ${ends}, ${duration(last.arrival_s - first.departure_s)}`;
    this.#picture.ariaBusy = "true";
    this.#save.hidden = true;
    const answer = await getText(jobPath(this.id, "trains", train.id, "profile.svg"), this.signal).catch((error) => error);
    if (train !== this.#train) return;
    const failed = answer instanceof Error;
    this.#svg = answer;
    this.#picture.ariaBusy = "false";
    this.#save.hidden = failed;
    fill(this.#picture, failed ? el("p", {}, describe(answer)) : parseSvg(answer));
  }
}
