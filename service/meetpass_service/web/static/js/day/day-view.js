// One operating day, live: its graph, what to do next, and a way to tell it what has happened.

import { getJson, isPassing, pause } from "../api.js";
import { button, el, fill } from "../dom.js";
import { capital, clock } from "../format.js";
import { isReadOnly, writing } from "../key.js";
import { action, report } from "../notice.js";
import { setText } from "../rows.js";
import { DayGraph } from "./day-graph.js";
import { dayName, deleteDay, OVERDUE_S } from "./days-view.js";
import { Log } from "./log.js";
import { askForSteadiness } from "./opening.js";
import { Outlook, obstacles } from "./outlook.js";
import { DayRailway } from "./railway.js";
import { RecoveryCard } from "./recovery.js";
import { ReportForm } from "./report.js";
import { dayPath, followPlans } from "./stream.js";
import { WhatIf } from "./what-if.js";
import { at, steadinessInWords } from "./words.js";

const POLL_MS = 2000;
const PASTS = {
  assumed: "trains are taken to follow the plan",
  reported: "only what is reported has happened",
};

export function dayView(id, visit) {
  const element = el("div.stack");
  const ended = new AbortController();
  visit.addEventListener("abort", () => ended.abort());
  const run = async () => {
    const read = (...parts) => getJson(dayPath(id, ...parts), ended.signal);
    const [day, published] = await Promise.all([read(), read("published")]);
    const desk = new Desk(day, published, ended.signal);
    document.title = `${dayName(day)} · meetpass`;
    fill(element, desk.elements);
    await Promise.all([desk.followPlans(), desk.followReports()]);
  };
  run().catch((error) => {
    ended.abort();
    if (error.name === "AbortError") return;
    const back = el("a", { href: "#/days" }, "See all days");
    const [title, cause] =
      error.status === 404
        ? ["There is no such day", "It may have been deleted."]
        : ["This day cannot be followed", `${error.message} Reload the page to try again.`];
    fill(element, el("h1", {}, title), el("p", {}, `${cause} `, back, "."));
  });
  return element;
}

class Desk {
  #clock = el("span.day-clock", { role: "timer", "aria-label": "The day's clock" });
  #badge = el("span.badge");
  #meaning = el("span");
  #settings = el("div");
  #alarm = el("div.alarm", { role: "alert", hidden: true });
  #alarmKey = "";
  #connected = true;
  #plan = null;
  #revision = 0;
  /** Since when a report has waited for a plan. */
  #waitingSince = null;

  constructor(day, published, signal) {
    const { id } = day;
    this.id = id;
    this.signal = signal;
    this.railway = new DayRailway(published);
    this.railway.setClock(day);
    const scenario = { ...published.scenario, previous_plan: published.timetable };
    this.graph = new DayGraph(id, scenario, signal, (kind, picked) => {
      if (isReadOnly()) return;
      this.form.open(kind, { ...picked, train: picked.train && this.railway.wholeTrain(picked.train) });
    });
    const onShow = (job, result) => this.graph.showWhatIf(job, result);
    this.whatIf = new WhatIf(id, signal, onShow);
    this.recovery = new RecoveryCard(id, this.railway, signal, {
      onShow,
      onSent: (receipt) => this.#sent(receipt),
    });
    this.log = new Log(day, this.railway, signal, {
      onWithdraw: (item, words) => this.form.withdraw(item, words),
      onUndo: (revision, said) => this.form.undo(revision, said),
    });
    this.form = new ReportForm(id, this.railway, this.log, this.whatIf, (receipt) => this.#sent(receipt));
    this.outlook = new Outlook((train) => {
      this.graph.choose(train);
      this.graph.element.scrollIntoView({ block: "nearest" });
    });
    const remove = async () => (await deleteDay(day)) && (location.hash = "#/days");
    const steady = async () => {
      const receipt = await askForSteadiness(id);
      if (receipt) this.#sent(receipt);
    };
    this.elements = [
      el(
        "div.job-heading",
        {},
        el(
          "div",
          {},
          el("h1", {}, dayName(day)),
          el("p.muted", {}, `${day.date} · ${PASTS[day.past]}`, this.#settings),
        ),
        el(
          "div.controls",
          {},
          this.#clock,
          writing(button("Report…", () => this.form.open("delay"), { class: "primary" })),
          writing(
            button(
              "Recover…",
              action(() => this.recovery.open()),
            ),
          ),
          writing(button("Steadiness", action(steady))),
          writing(button("Delete", action(remove))),
        ),
        el("p.state", {}, this.#badge, " ", this.#meaning),
      ),
      this.#alarm,
      el(
        "div.desk",
        {},
        el("div.wide", {}, this.graph.element, this.log.element),
        el("div.beside", {}, this.form.element, this.recovery.element, this.outlook.elements),
      ),
    ];
    this.#showState();
  }

  followPlans() {
    const onConnection = (connected) => {
      if (connected && !this.#connected && this.#plan) this.graph.showPlan(this.#plan);
      this.#connected = connected;
      this.#showState();
    };
    return followPlans(this.id, this.signal, { onPlan: (plan) => this.#showPlan(plan), onConnection });
  }

  /** The stream is silent about reports that no worker has planned for. */
  async followReports() {
    for (;;) {
      try {
        if (!document.hidden) await this.#catchUp();
      } catch (error) {
        if (!isPassing(error)) throw error;
      }
      await pause(POLL_MS);
      this.signal.throwIfAborted();
    }
  }

  async #catchUp() {
    const day = await this.log.catchUp();
    const { change_cost_s = 0, notice_s = 0, missed_stop_s } = this.railway.known;
    setText(this.#settings, capital(steadinessInWords({ change_cost_s, notice_s, missed_stop_s })));
    if (day.behind && day.plan_revision >= this.#plan?.revision) {
      this.#waitingSince = performance.now() - day.behind_s * 1000;
    }
    this.#heard(day.revision);
  }

  async #sent({ revision, events }) {
    if (this.#plan) this.graph.choose("");
    if (events.actuals?.length) this.log.showTimes();
    this.#heard(revision);
    try {
      await this.#catchUp();
      if (!this.railway.holds(events))
        throw new Error("That is in the log, but a report with a later time stands in its place.");
    } catch (error) {
      if (!isPassing(error)) report(error);
    }
  }

  #showPlan(plan) {
    if (plan.stale && !this.#plan?.stale) this.log.showTimes();
    this.#plan = plan;
    this.#waitingSince = null;
    this.railway.setClock(plan);
    this.railway.update(plan);
    this.graph.showPlan(plan);
    this.outlook.show(plan);
    this.#heard(plan.revision);
  }

  #heard(revision) {
    this.#revision = Math.max(this.#revision, revision);
    for (const whatIf of [this.whatIf, this.recovery.whatIf]) whatIf.follow(this.#plan, this.#revision);
    if (this.#plan?.revision < this.#revision) this.#waitingSince ??= performance.now();
    this.form.showClock();
    this.#showState();
  }

  #showState() {
    const { status, word, meaning = "", alarm } = this.#state();
    setText(this.#clock, clock(this.railway.now));
    setText(this.#badge, word);
    setText(this.#meaning, meaning);
    this.#badge.dataset.status = status;
    this.#alarm.hidden = !alarm;
    const content = el("div", {}, alarm);
    if (content.textContent !== this.#alarmKey) fill(this.#alarm, content);
    this.#alarmKey = content.textContent;
  }

  #state() {
    const plan = this.#plan;
    const strong = (text) => el("strong", {}, text);
    if (!this.#connected) {
      const alarm = [strong("The connection is lost."), " What you see may be out of date. Trying again."];
      return { status: "failed", word: "Offline", alarm };
    }
    if (!plan) return { status: "queued", word: "Connecting" };
    if (this.#waitingSince !== null && performance.now() - this.#waitingSince > OVERDUE_S * 1000) {
      const cause = ` It knows nothing of what was reported after revision ${plan.revision}, at ${at(plan.now_s)}, so its instructions may be unsafe. Is a worker running?`;
      return { status: "unknown", word: "Behind", alarm: [strong("The plan is out of date."), cause] };
    }
    if (plan.stale) {
      const title =
        plan.solve_status === "infeasible" ? "The reports leave no way out." : "No new plan was found.";
      const advice =
        " The graph shows the last plan, which no longer holds. Withdraw, undo or correct a report.";
      return { status: "failed", word: "Stale", alarm: [strong(title), advice, obstacles(plan)] };
    }
    if (plan.explanation) return { status: "unknown", word: "Live", alarm: obstacles(plan) };
    if (plan.revision < this.#revision)
      return {
        status: "running",
        word: "Planning",
        meaning: "A new report is in, and this plan does not answer it yet.",
      };
    if (!plan.final)
      return { status: "running", word: "Planning", meaning: "This plan is safe. Looking for a better one." };
    const proved =
      plan.solve_status === "optimal" ? "No plan is better." : "This plan is safe, and not proved best.";
    return {
      status: "optimal",
      word: "Live",
      meaning: plan.revision ? proved : "This is the published timetable.",
    };
  }
}
