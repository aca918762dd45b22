// Plans the day as it would be after a report, in a job that is deleted once it has been looked at.

import { getJson, jobPath, post, request } from "../api.js";
import { el, fill } from "../dom.js";
import { duration } from "../format.js";
import { isOver } from "../status.js";
import { figures, obstacles } from "./outlook.js";
import { dayPath } from "./stream.js";

export class WhatIf {
  element = el("div.what-if", { role: "status" });
  /** The plan in force, which it is measured against. */
  plan;
  #trial = null;

  /** `onShow` gets the job's id and its result, and nothing when they are put away. */
  constructor(id, signal, onShow) {
    this.id = id;
    this.onShow = onShow;
    signal.addEventListener("abort", () => this.discard());
    addEventListener("pagehide", () => this.discard(), { signal });
  }

  async ask(events) {
    this.discard();
    const trial = (this.#trial = new AbortController());
    const before = this.plan;
    fill(this.element, el("p.muted", {}, "Planning it…"));
    try {
      let job = await post(dayPath(this.id, "what-if"), JSON.stringify(events));
      const remove = () => request(jobPath(job.id), { method: "DELETE", keepalive: true }).catch(() => {});
      if (trial.signal.aborted) return remove();
      trial.signal.addEventListener("abort", remove);
      while (!isOver(job)) job = await getJson(`${jobPath(job.id)}?wait=1`, trial.signal);
      if (!job.solve_status) throw new Error(job.error ?? "The what-if was cancelled.");
      const result = await getJson(jobPath(job.id, "result"), trial.signal);
      fill(this.element, el("h3", {}, "If you report this"), outcome(before, result));
      if (result.timetable.length) this.onShow(job.id, result);
    } catch (error) {
      if (this.#trial === trial) this.discard();
      throw error;
    }
  }

  discard() {
    if (!this.#trial) return;
    this.#trial.abort();
    this.#trial = null;
    fill(this.element);
    this.onShow();
  }
}

function outcome(before, result) {
  if (!result.timetable.length) return el("div.fault", {}, obstacles(result));
  const more = result.metrics.delay - before.metrics.delay;
  const cost = [more < 0 ? "It saves" : "It costs", duration(Math.abs(more))];
  return [
    figures([...(before.stale ? [] : [cost]), ["Delay in all", duration(result.metrics.delay)]]),
    [before, result].some((plan) => plan.solve_status === "feasible") &&
      el("p.help", {}, "The two plans are safe, but not both proved best, so the true cost may differ."),
    result.warnings?.map((warning) => el("p.warning", {}, warning)),
    result.changes.length
      ? el(
          "ul.plain",
          { tabindex: 0 },
          result.changes.map(({ message }) => el("li", {}, message)),
        )
      : el("p", {}, "The plan would not change."),
  ];
}
