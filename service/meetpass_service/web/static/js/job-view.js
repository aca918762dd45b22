// One job: follows it while it runs, and shows its result as that improves.

import { getJson, jobPath, post, request } from "./api.js";
import { openDialog } from "./dialog.js";
import { button, el, fill } from "./dom.js";
import { exportsCard } from "./exports.js";
import { baselineCard, changesCard, explanationCard, figuresCard } from "./findings.js";
import { moment } from "./format.js";
import { Graph } from "./graph.js";
import { action, clearNotice, report } from "./notice.js";
import { ProgressCard } from "./progress.js";
import { ReplanForm } from "./replan.js";
import { editScenario } from "./scenario-view.js";
import { badge, isOver, meaning } from "./status.js";
import { timetableCard } from "./timetable.js";
import { TrainCard } from "./train-card.js";

const POLL_MS = 400;
const RETRY_MS = 2000;
const REDRAW_MS = 1500;

export function jobView(id, signal) {
  const view = new JobView(id, signal);
  view.follow().catch((error) => {
    if (error.status !== 404) return report(error);
    const back = el("a", { href: "#/jobs" }, "See all jobs");
    fill(
      view.element,
      el("h1", {}, "There is no such job"),
      el("p", {}, "It may have been deleted. ", back, "."),
    );
  });
  return view.element;
}

class JobView {
  #heading = el("div.job-heading");
  #state = el("p.state", { role: "status" });
  #progress = new ProgressCard();
  #findings = el("div.findings");
  #pictures = el("div.stack");
  #details = el("div.stack");
  #shown = { status: null, version: null, at: 0 };
  #scenario;
  #graph;
  #train;
  element = el(
    "div.stack",
    {},
    this.#heading,
    this.#progress.element,
    this.#findings,
    this.#pictures,
    this.#details,
  );

  constructor(id, signal) {
    this.id = id;
    this.signal = signal;
  }

  /** Outlasts a restart of the service. */
  async follow() {
    for (let lost = false; ;) {
      try {
        if (await this.#refresh()) return lost && clearNotice();
        if (lost) clearNotice();
        lost = false;
      } catch (error) {
        if (!(error.status === 0 || error.status === 429 || error.status >= 500)) throw error;
        report(new Error(`${error.message} Trying again.`));
        lost = true;
      }
      await new Promise((resolve) => setTimeout(resolve, lost ? RETRY_MS : POLL_MS));
    }
  }

  /** Whether the job is over. */
  async #refresh() {
    const job = await getJson(jobPath(this.id), this.signal);
    this.#scenario ??= await getJson(jobPath(this.id, "scenario"), this.signal);
    const over = isOver(job);
    const version = JSON.stringify(job.objective?.map((level) => level.value));
    const due = version !== this.#shown.version && performance.now() - this.#shown.at > REDRAW_MS;
    const result = over || (job.solve_status && due) ? await this.#result() : null;
    if (job.status !== this.#shown.status) this.#showHeading(job);
    this.#progress.update(job);
    if (result) {
      this.#showResult(result, over);
      Object.assign(this.#shown, { version, at: performance.now() });
    }
    return over;
  }

  async #result() {
    try {
      return await getJson(jobPath(this.id, "result"), this.signal);
    } catch (error) {
      if (error.status === 409) return null;
      throw error;
    }
  }

  #showHeading(job) {
    const name = job.name || "Unnamed scenario";
    const parent = job.parent_id && [
      " · re-planned from ",
      el("a", { href: `#/jobs/${job.parent_id}` }, "an earlier job"),
    ];
    const failure = job.error && el("span.fault", {}, ` ${job.error}`);
    this.#shown.status = job.status;
    document.title = `${name} · meetpass`;
    fill(this.#state, badge(job), " ", meaning(job), failure);
    fill(
      this.#heading,
      el("div", {}, el("h1", {}, name), el("p.muted", {}, `Submitted ${moment(job.created_at)}`, parent)),
      el(
        "div.controls",
        {},
        button("Edit scenario", () => editScenario(this.#scenario)),
        isOver(job)
          ? button(
              "Delete",
              action(() => this.#delete()),
            )
          : button(
              "Cancel",
              action(() => post(jobPath(this.id, "cancel"))),
              { class: "primary" },
            ),
      ),
      this.#state,
    );
  }

  #showResult(result, over) {
    const scenario = this.#scenario;
    const planned = result.timetable.length > 0;
    if (planned) {
      this.#train ??= new TrainCard(this.id, this.signal);
      this.#graph ??= new Graph(this.id, scenario, this.signal, (train) => this.#train.show(train));
      if (!this.#pictures.children.length) fill(this.#pictures, this.#graph.element, this.#train.element);
      this.#graph.show(result);
    }
    if (!over) return;
    const choose = (train) => {
      this.#graph.choose(train);
      this.#graph.element.scrollIntoView();
    };
    fill(
      this.#findings,
      explanationCard(result, scenario),
      figuresCard(result),
      baselineCard(result),
      changesCard(result, choose),
    );
    const replan = planned && new ReplanForm(this.id, scenario, result);
    if (replan) this.#train.offerDelay((train) => replan.addDelay(train));
    fill(
      this.#details,
      planned && [replan.element, timetableCard(scenario, result, choose)],
      exportsCard(this.id, scenario, planned),
    );
  }

  async #delete() {
    const warning = el("p", {}, "Its scenario and its result are removed for good.");
    if (!(await openDialog("Delete this job?", "Delete", warning))) return;
    await request(jobPath(this.id), { method: "DELETE" });
    location.hash = "#/jobs";
  }
}
