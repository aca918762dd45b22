// One job: follows it while it runs, and shows its result as that improves.

import { getJson, isPassing, jobPath, pause, post, request } from "./api.js";
import { openJobAsDay } from "./day/opening.js";
import { openDialog } from "./dialog.js";
import { button, el, fill } from "./dom.js";
import { exportsCard } from "./exports.js";
import {
  baselineCard,
  changesCard,
  explanationCard,
  figuresCard,
  instructionsCard,
  recoveryCard,
} from "./findings.js";
import { moment } from "./format.js";
import { capacityCards } from "./job/capacity.js";
import { askForOther, comparisonCard, loadOther, related } from "./job/comparison.js";
import { chosenDate, datePicker, keepingDate, onChosenDate } from "./job/dates.js";
import { displibCards } from "./job/displib.js";
import { askForLabels } from "./job/labels.js";
import { PlanGraph } from "./job/plan-graph.js";
import { punctualityCard } from "./job/punctuality.js";
import { sheet } from "./job/sheets.js";
import { stationsCard } from "./job/stations.js";
import { utilisationCard } from "./job/utilisation.js";
import { writing } from "./key.js";
import { action, clearNotice, report } from "./notice.js";
import { ProgressCard } from "./progress.js";
import { ReplanForm } from "./replan.js";
import { editScenario } from "./scenario-view.js";
import { badge, isOver, meaning, plansScenario } from "./status.js";
import { forgetSource } from "./stored.js";
import { timetableCard, wholeTimetable } from "./timetable.js";
import { TrainCard } from "./train-card.js";

const POLL_MS = 400;
const RETRY_MS = 2000;
const REDRAW_MS = 1500;
const MOST_CALLS_UNASKED = 10_000;

/** With `how` "beside" it is compared with the `other` job. With "after", only if it is an edit of that one. */
export function jobView(id, signal, how, other) {
  const view = new JobView(id, signal, other && { id: other, asked: how === "beside" });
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
  #comparison = el("div");
  #paper = el("div.on-paper");
  #pictures = el("div.stack");
  #details = el("div.stack");
  /** As the heading shows it. */
  #job;
  #shown = { version: null, at: 0 };
  #scenario;
  #graph;
  #train;
  element = el(
    "div.stack",
    {},
    this.#heading,
    this.#progress.element,
    this.#comparison,
    this.#findings,
    this.#pictures,
    this.#details,
    this.#paper,
  );

  constructor(id, signal, other) {
    this.id = id;
    this.signal = signal;
    this.other = other;
  }

  /** Outlasts a restart of the service. */
  async follow() {
    for (let lost = false; ; ) {
      try {
        if (await this.#refresh()) return lost && clearNotice();
        if (lost) clearNotice();
        lost = false;
      } catch (error) {
        if (!isPassing(error)) throw error;
        report(new Error(`${error.message} Trying again.`));
        lost = true;
      }
      await pause(lost ? RETRY_MS : POLL_MS);
    }
  }

  /** Whether the job is over. */
  async #refresh() {
    const job = await getJson(jobPath(this.id), this.signal);
    if (job.format === "scenario")
      this.#scenario ??= await getJson(jobPath(this.id, "scenario"), this.signal);
    const over = isOver(job);
    const version = JSON.stringify(job.objective?.map((level) => level.value));
    const due = version !== this.#shown.version && performance.now() - this.#shown.at > REDRAW_MS;
    const result = over || (job.solve_status && due) ? await this.#result() : null;
    if (job.status !== this.#job?.status) this.#showHeading(job);
    this.#progress.update(job);
    if (result && job.kind === "capacity")
      fill(this.#details, capacityCards(this.id, this.#scenario, result, this.signal));
    else if (result) {
      if (job.format === "displib") fill(this.#details, displibCards(this.id, result, over));
      else this.#showResult(result, over);
      Object.assign(this.#shown, { version, at: performance.now() });
    }
    return over;
  }

  async #result() {
    try {
      return await onChosenDate(this.id, await getJson(jobPath(this.id, "result"), this.signal), this.signal);
    } catch (error) {
      if (error.status === 409) return null;
      if (error.status === 422) return report(error) ?? null;
      throw error;
    }
  }

  #showHeading(job) {
    const name = job.name || (job.format === "displib" ? "DISPLIB problem" : "Unnamed scenario");
    const parent = job.parent_id && [
      " · re-planned from ",
      el("a", { href: `#/jobs/${job.parent_id}` }, "an earlier job"),
    ];
    const failure = job.error && el("span.fault", {}, ` ${job.error}`);
    this.#job = job;
    document.title = `${name} · meetpass`;
    fill(this.#state, badge(job), " ", meaning(job), failure);
    const isPlan = plansScenario(job);
    const planned = isPlan && isOver(job) && ["optimal", "feasible"].includes(job.solve_status);
    const offer = (words, work) => writing(button(words, action(work)));
    fill(
      this.#heading,
      el(
        "div",
        {},
        el("h1", {}, name),
        el("p.muted", {}, `Submitted ${moment(job.created_at)}`, job.author && ` by ${job.author}`, parent),
      ),
      el(
        "div.controls",
        {},
        planned && datePicker(this.#scenario),
        this.#scenario && offer("Edit scenario", () => editScenario(this.id, this.#scenario, [], isPlan)),
        isPlan &&
          button(
            "Compare",
            action(() => askForOther(this.id)),
          ),
        planned && button("Print", () => (location.hash = keepingDate(`#/jobs/${this.id}/print`))),
        planned &&
          !this.#scenario.situation &&
          offer("Open as an operating day", () => openJobAsDay(this.id, this.#scenario)),
        offer("Name and note", () => this.#relabel()),
        isOver(job)
          ? offer("Delete", () => this.#delete())
          : writing(
              button(
                "Cancel",
                action(() => post(jobPath(this.id, "cancel"))),
                { class: "primary" },
              ),
            ),
      ),
      this.#state,
      job.note && el("p.note", {}, job.note),
    );
  }

  /** The job may end while the dialog is open, so only its name and its note are taken from there. */
  async #relabel() {
    const changed = await askForLabels(this.#job);
    if (changed) this.#showHeading({ ...this.#job, name: changed.name, note: changed.note });
  }

  #showResult(result, over) {
    const scenario = this.#scenario;
    const planned = result.timetable.length > 0;
    if (!planned && !over) return;
    if (!this.#graph) {
      this.#train = new TrainCard(this.id, this.signal);
      this.#graph = new PlanGraph(
        this.id,
        scenario,
        this.signal,
        (train) => planned && this.#train.show(train),
      );
      fill(this.#pictures, this.#graph.element, this.#train.element);
    }
    if (planned) this.#graph.show(result);
    if (!over) return;
    if (planned) this.#graph.settle(result.timetable, true, result.recovery);
    else this.#graph.showUnsolved().then((trains) => this.#graph.settle(trains, false), report);
    const choose = (train) => {
      this.#graph.choose(train);
      this.#graph.element.scrollIntoView();
    };
    fill(
      this.#findings,
      explanationCard(this.id, scenario, result),
      figuresCard(result),
      instructionsCard(result),
      recoveryCard(scenario, result),
      baselineCard(result),
      changesCard(result, choose, Boolean(scenario.previous_plan)),
    );
    const replan = planned && new ReplanForm(this.id, scenario, result);
    if (replan && (chosenDate() || !scenario.calendars?.length))
      this.#train.offerDelay((train) => replan.addDelay(train));
    fill(
      this.#details,
      planned && [
        punctualityCard(this.id, scenario, this.signal, choose),
        stationsCard(this.id, scenario, result, this.#graph, this.signal, choose),
        utilisationCard(this.id, this.signal),
        replan.element,
        timetableCard(scenario, result, choose),
      ],
      exportsCard(this.id, scenario, result, this.#graph),
    );
    if (planned) this.#setForPaper(result);
    if (this.other) this.#compare(result, choose).catch((error) => this.other.asked && report(error));
  }

  /** The browser's own Print gives every train. A very long timetable is only set when that is asked for. */
  #setForPaper(result) {
    const set = () =>
      fill(this.#paper, sheet(this.#job, "timetable", "Timetable", wholeTimetable(this.#scenario, result)));
    if (result.timetable.flatMap(({ calls }) => calls).length <= MOST_CALLS_UNASKED) set();
    else addEventListener("beforeprint", set, { once: true, signal: this.signal });
  }

  async #compare(result, choose) {
    const other = await loadOther(this.other.id, this.signal);
    if (!this.other.asked && !related(this.#scenario, other.scenario)) return;
    if (result.timetable.length && other.result?.timetable.length) this.#graph.showBeside(other.job.id);
    fill(this.#comparison, comparisonCard(this.id, this.#scenario, result, other, choose));
  }

  async #delete() {
    const warning = el("p", {}, "Its scenario and its result are removed for good.");
    if (!(await openDialog("Delete this job?", "Delete", warning))) return;
    await request(jobPath(this.id), { method: "DELETE" });
    forgetSource(this.id);
    location.hash = "#/jobs";
  }
}
