// What the newest plan asks of the dispatcher, what it gains, and what it has changed.

import { button, card, el, fill } from "../dom.js";
import { clock, counted, duration } from "../format.js";
import { keepRows, setText } from "../rows.js";
import { at } from "./words.js";

const MOST_ROWS = 100;
const MOST_REVISIONS = 30;
const SOON_S = 300;

export class Outlook {
  #next = el("ol.timed.next");
  #nothing = el("p.muted", {}, "Nothing: let the trains run as they are timed.");
  #count = el("span.muted");
  #figures = el("div");
  #saving = el("p.help");
  #warnings = el("ul.plain");
  #changes = el("ol.timed");
  #unchanged = el("p.muted", {}, "Nothing while this page has been open.");
  #warningsCard = card("Warnings", null, this.#warnings);
  /** A plan's changes are against the revision before, so the last few revisions' are kept: {now, changes, saved}. */
  #revisions = new Map();
  elements = [
    card("What to do next", this.#count, this.#next, this.#nothing),
    card("Delay", null, this.#figures, this.#saving),
    this.#warningsCard,
    card("What changed", null, this.#changes, this.#unchanged),
  ];

  constructor(chooseTrain) {
    this.chooseTrain = chooseTrain;
  }

  show(plan) {
    if (!plan.stale) this.#remember(plan);
    this.#showInstructions(plan);
    this.#showDelay(plan);
    this.#showChanges();
    this.#warningsCard.hidden = !plan.warnings?.length;
    keepRows(this.#warnings, plan.warnings ?? [], String, (warning) => el("li.warning", {}, warning));
  }

  #remember({ revision, now_s: now, changes = [], forecast, metrics }) {
    const saved = forecast ? forecast.delay - metrics.delay : 0;
    // A plan for a later time than this was made for a revision that has been undone.
    for (const [earlier, kept] of this.#revisions) if (kept.now > now) this.#revisions.delete(earlier);
    if (changes.length) this.#revisions.set(revision, { now, changes, saved });
    else this.#revisions.delete(revision);
    if (this.#revisions.size > MOST_REVISIONS) this.#revisions.delete(this.#revisions.keys().next().value);
  }

  /** A stale plan's instructions may send a train against what has happened. */
  #showInstructions({ instructions = [], now_s: now, stale }) {
    const due = (stale ? [] : instructions.slice(0, MOST_ROWS)).map(({ time_s: time, train, message }) => ({
      when: time <= now ? "now" : clock(time),
      soon: time <= now + SOON_S,
      train,
      message,
    }));
    keepRows(this.#next, due, JSON.stringify, (row) => this.#row(row));
    this.#nothing.hidden = due.length > 0;
    setText(
      this.#nothing,
      stale ? "There is no plan to follow." : "Nothing: let the trains run as they are timed.",
    );
    setText(this.#count, due.length ? counted(instructions.length, "instruction") : "");
  }

  #showDelay({ metrics, forecast, revision, stale }) {
    const kept = stale ? null : forecast?.delay;
    const saved = kept - metrics?.delay;
    const rows = [
      [stale ? "Last plan" : "This plan", metrics ? duration(metrics.delay) : "–"],
      ["Orders kept", kept == null ? "–" : duration(kept)],
      ["Saved", kept == null ? "–" : duration(Math.max(0, saved)), saved > 0],
    ];
    fill(this.#figures, figures(rows));
    const last = [...this.#revisions.values()].findLast((each) => each.saved > 0);
    const notes = [
      "Lateness against the published timetable, summed over trains and stops.",
      metrics?.lost_service > 0 &&
        `The service that is given up counts as ${duration(metrics.lost_service)} more.`,
      revision > 0 && !stale && !forecast && "The orders that were in force cannot be kept.",
      kept != null && saved < 0 && `What was laid down costs ${duration(-saved)}.`,
      last &&
        !(saved > 0) &&
        `The orders were last changed at ${at(last.now)}, which saved ${duration(last.saved)}.`,
    ];
    setText(this.#saving, notes.filter(Boolean).join(" "));
  }

  #showChanges() {
    const rows = [...this.#revisions].reverse().flatMap(([revision, { now, changes }]) =>
      changes.map(({ kind, message, trains: [train] }, index) => ({
        revision,
        when: index ? "" : clock(now),
        soon: kind.startsWith("meet"),
        train,
        message,
      })),
    );
    keepRows(this.#changes, rows.slice(0, MOST_ROWS), JSON.stringify, (row) => this.#row(row));
    this.#unchanged.hidden = rows.length > 0;
  }

  #row({ when, soon, train, message }) {
    const words = button(message, () => this.chooseTrain(train), { class: "link" });
    return el(soon ? "li.marked" : "li", {}, el("span.when", {}, when), words);
  }
}

/** Rows are [name, value, whether it is good news]. */
export function figures(rows) {
  const figure = ([name, value, good]) =>
    el("div", {}, el("dt", {}, name), el(good ? "dd.good" : "dd", {}, value));
  return el("dl.sums", {}, rows.map(figure));
}

/** Why a result has no timetable. */
export function obstacles({ explanation }) {
  const { message = "No timetable was found.", conflicts = [] } = explanation ?? {};
  const reasons = conflicts.map((conflict) => conflict.message).filter((reason) => !message.includes(reason));
  return [
    el("p", {}, message),
    reasons.length > 0 &&
      el(
        "ul",
        {},
        reasons.map((reason) => el("li", {}, reason)),
      ),
  ];
}
