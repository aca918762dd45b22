// A day's graph: it keeps the present in view, can show a what-if instead, and starts a report on what is clicked.

import { getText, isPassing, jobPath } from "../api.js";
import { el, fill } from "../dom.js";
import { Graph } from "../graph.js";
import { writing } from "../key.js";
import { dayPath } from "./stream.js";

const SITE_PIXELS = 5;
/** At first, and more where there are many trains. */
const PIXELS_PER_HOUR = 450;
/** The view moves on in steps, so that it stands still for a click: from this share of it to that. */
const [NOW_LATEST, NOW_AFRESH] = [0.5, 0.25];

export class DayGraph extends Graph {
  #follow = el("input", { type: "checkbox", checked: true, onchange: () => this.#keepUp() });
  #banner = el("p.trial", { hidden: true }, "What-if: this is not the plan in force.");
  #plan;
  #job = null;
  #opened = false;
  /** While the hours are being set by a plan, not by the user. */
  #steering = false;

  /** `onPick` gets a kind of report, and any of {train, site, section, time}. */
  constructor(id, scenario, signal, onPick) {
    super(id, scenario, signal, () => {});
    this.onPick = onPick;
    const stage = this.element.querySelector(".graph");
    this.tools.append(el("label.inline", {}, this.#follow, "Follow the clock"));
    fill(
      this.help,
      writing(
        el(
          "span",
          {},
          "Click a train, a section or a site to report on it, or press Enter for the chosen train. ",
        ),
      ),
      "Drag to pan; Ctrl+scroll or pinch to zoom. Keys: ↑ ↓ choose a train, ← → pan, + − zoom.",
    );
    stage.before(this.#banner);
    stage.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      onPick("delay", { train: this.chosen });
    });
    this.element.hidden = true;
    this.element.addEventListener("hours", () => {
      if (!this.#steering && this.#hasStrayed(...this.hours)) this.#follow.checked = false;
    });
  }

  showPlan(plan) {
    this.#plan = plan;
    this.element.hidden = false;
    if (this.#job) return;
    this.show(plan);
    this.#keepUp();
  }

  show(result) {
    this.#steer(() => super.show(result));
  }

  /** With no job, back to the plan. */
  showWhatIf(job = null, result = null) {
    if (job === this.#job) return;
    this.#job = job;
    this.#banner.hidden = !job;
    if (job) this.show(result);
    else this.showPlan(this.#plan);
  }

  /** A lost connection is shown once, by the day's state, and a what-if may be deleted while it is drawn. */
  async draw(query) {
    const job = this.#job;
    const path = job ? jobPath(job, "diagram.svg") : dayPath(this.id, "diagram.svg");
    try {
      return await getText(`${path}?${query}`, this.signal);
    } catch (error) {
      if (job !== this.#job) return this.draw(query);
      throw isPassing(error) || error.status === 404 ? new DOMException(error.message, "AbortError") : error;
    }
  }

  click(event) {
    const hit = this.hit(event);
    const place = this.#placeAt(event);
    this.choose(hit?.train.id ?? "");
    if (hit) {
      const kind = place?.time < this.#plan.now_s ? "actual" : "delay";
      this.onPick(kind, { ...place, train: hit.train.id, site: hit.call.site });
    } else if (place) this.onPick(place.site === undefined ? "closure" : "outage", place);
  }

  /** The {time, section, site} under the pointer, where there is a site only close to its line. */
  #placeAt({ clientX, clientY }) {
    const svg = this.element.querySelector(".graph svg");
    if (!svg) return null;
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
    for (const strip of svg.querySelectorAll(".strip")) {
      const frame = strip.querySelector(".frame").getBBox();
      const parts = (name) => [...strip.querySelectorAll(name)].map((part) => part.dataset);
      const site = parts(".site").find((each) => Math.abs(each.y - y) <= SITE_PIXELS);
      const section = parts(".section").find(({ y1, y2 }) => (y - y1) * (y - y2) <= 0);
      const share = (x - frame.x) / frame.width;
      if (share < 0 || share > 1 || !(site || section)) continue;
      const [from, to] = this.hours;
      return {
        time: from + share * (to - from),
        site: site?.site,
        section: section && Number(section.index),
      };
    }
    return null;
  }

  #keepUp() {
    const [from, to] = this.hours;
    const hours = Math.max(1, Math.round(this.element.clientWidth / PIXELS_PER_HOUR));
    const length = this.#opened ? to - from : Math.min(to - from, hours * 3600);
    if (!this.#opened || (this.#follow.checked && this.#hasStrayed(from, to))) {
      const start = Math.floor((this.#plan.now_s - length * NOW_AFRESH) / 60) * 60;
      this.#steer(() => this.setHours(start, start + length));
    }
    this.#opened = true;
  }

  #hasStrayed(from, to) {
    return this.#plan.now_s < from || this.#plan.now_s > from + (to - from) * NOW_LATEST;
  }

  #steer(move) {
    this.#steering = true;
    move();
    this.#steering = false;
  }
}
