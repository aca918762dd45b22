// What the day has been told, newest first. What is still in force can be withdrawn.

import { getJson, withQuery } from "../api.js";
import { button, card, el } from "../dom.js";
import { keepRows } from "./rows.js";
import { dayPath } from "./stream.js";
import { exactly, inWords, itemsOf } from "./words.js";

/** Of older revisions, only what is still in force is shown. */
const REVISIONS = 500;
const PAGE = 30;

export class Log {
  #entries = [];
  #known = {};
  #length = PAGE;
  #list = el("ol.timed.log");
  #empty = el("p.muted", {}, "Nothing has been reported.");
  #times = el("input", { type: "checkbox", onchange: () => this.#show() });
  #more = button("Show older", () => this.#showOlder(), { hidden: true });
  element = card(
    "Log",
    el("label.inline", {}, this.#times, "Reported times too"),
    this.#list,
    this.#empty,
    this.#more,
  );

  constructor(day, railway, signal, onWithdraw) {
    this.id = day.id;
    this.railway = railway;
    this.signal = signal;
    this.onWithdraw = onWithdraw;
    this.#times.checked = day.past === "assumed";
  }

  /** Catch up, if the day has come to a later revision. */
  async reach(revision) {
    const last = this.#entries.at(-1)?.revision ?? 0;
    if (revision <= last) return;
    const query = { after: Math.max(last, revision - REVISIONS), limit: REVISIONS };
    const { items } = await getJson(withQuery(dayPath(this.id, "events"), query), this.signal);
    this.#known = await getJson(dayPath(this.id, "disruption"), this.signal);
    this.#entries = [...this.#entries, ...items].slice(-REVISIONS);
    this.#show();
  }

  #showOlder() {
    this.#length += PAGE;
    this.#show();
  }

  showTimes() {
    this.#times.checked = true;
    this.#show();
  }

  #show() {
    const inForce = new Set(itemsOf(this.#known).map(({ item }) => item.id));
    const withdrawn = new Set(this.#known.withdraw);
    const logged = this.#entries.flatMap(({ revision, events }) =>
      itemsOf(events).map((told) => ({ ...told, revision, when: exactly(events.now) })),
    );
    const ids = new Set(logged.map(({ item }) => item.id));
    const older = itemsOf(this.#known).filter(({ item }) => !ids.has(item.id));
    const newest = new Map(logged.map((row) => [row.item.id, row]));
    const rows = [...older, ...logged]
      .reverse()
      .filter(({ list }) => list !== "actuals" || this.#times.checked);
    const shown = rows.slice(0, this.#length).map((row) => {
      const { id } = row.item;
      const isLatest = (newest.get(id) ?? row) === row;
      const fate =
        isLatest && inForce.has(id) ? null : isLatest && withdrawn.has(id) ? "withdrawn" : "replaced";
      return {
        id,
        revision: row.revision,
        when: row.when ?? "earlier",
        words: inWords(row, this.railway),
        fate,
      };
    });
    keepRows(this.#list, shown, JSON.stringify, (row) => this.#row(row));
    this.#empty.hidden = rows.length > 0;
    this.#empty.textContent = inForce.size ? "Only times have been reported." : "Nothing has been reported.";
    this.#more.hidden = rows.length <= this.#length;
  }

  #row({ id, when, words, fate }) {
    return el(
      "li",
      {},
      el("span.when", {}, when),
      el(fate ? "s.muted" : "span", {}, words),
      fate
        ? el("span.muted", {}, fate)
        : button("Withdraw", () => this.onWithdraw(id, words), {
            class: "link",
            "aria-label": `Withdraw: ${words}`,
          }),
    );
  }
}
