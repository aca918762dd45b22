// Plans the day as it would be after a report, in a job that is deleted once it has been looked at.

import { getJson, jobPath, post, request } from "../api.js";
import { button, el, fill } from "../dom.js";
import { duration } from "../format.js";
import { isOver } from "../status.js";
import { figures, obstacles } from "./outlook.js";
import { dayPath } from "./stream.js";

export class WhatIf {
  element = el("div.what-if", { role: "status" });
  /** What a click on "Try it again" does. */
  onAgain;
  /** The plan in force, and the day's newest revision. */
  #plan;
  #revision = 0;
  #trial = null;
  /** {revision, before, result}: the revision that it was tried on, that revision's best plan so far, and the outcome. */
  #tried = null;
  #shown = "";

  /**
   * `onShow` gets the job's id and its result, and nothing when they are put away. `describe` puts the result in words,
   * given the plan to compare with and whether the day has had a report since.
   * @param {(before: any, result: any, outdated: boolean) => unknown} [describe]
   */
  constructor(id, signal, onShow, describe = outcome) {
    this.describe = describe;
    this.id = id;
    this.onShow = onShow;
    signal.addEventListener("abort", () => this.discard());
    addEventListener("pagehide", () => this.discard(), { signal });
  }

  /** The day has come this far. */
  follow(plan, revision) {
    this.#plan = plan;
    this.#revision = revision;
    if (this.#tried && plan?.revision === this.#tried.revision) this.#tried.before = plan;
    this.#show();
  }

  async ask(events) {
    this.discard();
    const trial = (this.#trial = new AbortController());
    const revision = this.#revision;
    const tried = (this.#tried = {
      revision,
      before: this.#plan?.revision === revision ? this.#plan : null,
      result: null,
    });
    fill(this.element, el("p.muted", {}, "Planning it…"));
    try {
      let job = await post(dayPath(this.id, "what-if"), JSON.stringify(events));
      const remove = () => request(jobPath(job.id), { method: "DELETE", keepalive: true }).catch(() => {});
      if (trial.signal.aborted) return remove();
      trial.signal.addEventListener("abort", remove);
      while (!isOver(job)) job = await getJson(`${jobPath(job.id)}?wait=1`, trial.signal);
      if (!job.solve_status) throw new Error(job.error ?? "The what-if was cancelled.");
      const result = await getJson(jobPath(job.id, "result"), trial.signal);
      tried.result = result;
      this.#show();
      if (result.timetable.length) this.onShow(job.id, result);
    } catch (error) {
      if (this.#trial === trial) this.discard();
      throw error;
    }
  }

  discard() {
    if (!this.#trial) return;
    this.#trial.abort();
    this.#trial = this.#tried = null;
    this.#shown = "";
    this.element.classList.remove("outdated");
    fill(this.element);
    this.onShow();
  }

  #show() {
    if (!this.#tried?.result) return;
    const { revision, before, result } = this.#tried;
    const outdated = revision < this.#revision;
    const key = `${outdated} ${before?.sequence}`;
    if (key === this.#shown) return;
    this.#shown = key;
    const again =
      outdated &&
      el(
        "p.warning.again",
        {},
        "The day has had a report since, so this no longer holds. ",
        button("Try it again", this.onAgain),
      );
    this.element.classList.toggle("outdated", outdated);
    fill(
      this.element,
      this.describe === outcome && el("h3", {}, "If you report this"),
      again,
      this.describe(before, result, outdated),
    );
  }
}

/** There is a cost only against a plan, `before`, that answers the same reports. */
function outcome(before, result) {
  if (!result.timetable.length) return el("div.fault", {}, obstacles(result));
  const more = before && !before.stale ? result.metrics.delay - before.metrics.delay : null;
  const cost = more === null ? [] : [[more < 0 ? "It saves" : "It costs", duration(Math.abs(more))]];
  return [
    figures([...cost, ["Delay in all", duration(result.metrics.delay)]]),
    [before, result].some((plan) => plan?.solve_status === "feasible") &&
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
