// What the day has been told and by whom, newest first. A report can be withdrawn, and a whole revision undone.

import { getJson, withQuery } from "../api.js";
import { button, card, el } from "../dom.js";
import { clock, moment } from "../format.js";
import { writing } from "../key.js";
import { keepRows } from "../rows.js";
import { counting, rowsOf, timeOf } from "./history.js";
import { dayPath } from "./stream.js";

/** Of older revisions, only what is still in force is shown. */
const REVISIONS = 500;
const PAGE = 30;

export class Log {
  #entries = [];
  #rows = [];
  #reading = Promise.resolve();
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

  /** `onWithdraw` gets an item's id and its words, and `onUndo` a revision and the words of all that it says. */
  constructor(day, railway, signal, { onWithdraw, onUndo }) {
    this.id = day.id;
    this.railway = railway;
    this.signal = signal;
    this.onWithdraw = onWithdraw;
    this.onUndo = onUndo;
    this.#times.checked = day.past === "assumed";
  }

  /** The newest revision that it has read. */
  get revision() {
    return this.#entries.at(-1)?.revision ?? 0;
  }

  /** Ask the day how far it has come, and read what is new. Resolves to the day. */
  async catchUp() {
    const day = await getJson(dayPath(this.id), this.signal);
    this.railway.setClock(day);
    this.#reading = this.#reading.catch(() => {}).then(() => this.#reach(day.revision));
    await this.#reading;
    return day;
  }

  /** The rows of the items in force that were told after this revision. */
  toldSince(revision) {
    return this.#rows.filter(({ told, fate, entry }) => told && !fate && entry?.revision > revision);
  }

  /** The day's clock if these revisions were undone. */
  clockWithout(revisions) {
    return Math.max(0, ...counting([...this.#entries, { events: { undo: revisions } }]).map(timeOf));
  }

  showTimes() {
    this.#times.checked = true;
    this.#show();
  }

  async #reach(revision) {
    if (this.railway.known && revision <= this.revision) return;
    const query = { after: Math.max(this.revision, revision - REVISIONS), limit: REVISIONS };
    const { items } = await getJson(withQuery(dayPath(this.id, "events"), query), this.signal);
    this.railway.known = await getJson(dayPath(this.id, "disruption"), this.signal);
    this.#entries = [...this.#entries, ...items].slice(-REVISIONS);
    this.#rows = rowsOf(this.#entries, this.railway);
    this.#show();
  }

  #showOlder() {
    this.#length += PAGE;
    this.#show();
  }

  #show() {
    const rows = this.#rows.filter(({ told }) => told?.list !== "actuals" || this.#times.checked).reverse();
    const shown = rows.slice(0, this.#length).map((row, index) => ({
      ...row,
      heads: row.entry !== rows[index - 1]?.entry || index === 0,
    }));
    const key = ({ entry, id, words, fate, heads }) =>
      JSON.stringify([entry?.revision, id, words, fate, heads]);
    keepRows(this.#list, shown, key, (row) => this.#row(row));
    this.#empty.hidden = rows.length > 0;
    this.#empty.textContent = this.#rows.length
      ? "Only times have been reported."
      : "Nothing has been reported.";
    this.#more.hidden = rows.length <= this.#length;
  }

  /** The first row of a revision `heads` it, with its time, its author and a way to undo it. */
  #row({ entry, id, told, words, fate, heads }) {
    const link = (label, name, onclick) =>
      writing(button(label, onclick, { class: "link", "aria-label": name }));
    const undo = () => {
      const own = this.#rows.filter((row) => row.entry === entry);
      this.onUndo(
        entry.revision,
        own.map((row) => row.words),
      );
    };
    const source = heads &&
      entry && [
        el(
          "span.muted",
          { title: `Received ${moment(entry.received_at)}` },
          [`revision ${entry.revision}`, entry.author].filter(Boolean).join(" by "),
        ),
        fate !== "undone" && link("Undo", `Undo revision ${entry.revision}`, undo),
      ];
    return el(
      heads ? "li.heads" : "li",
      {},
      el("span.when", {}, heads && (entry ? timeOf(entry) > 0 && clock(timeOf(entry)) : "earlier")),
      el(fate ? "s.muted" : "span", {}, words),
      el(
        "span.fate",
        {},
        fate
          ? el("span.muted", {}, fate)
          : told && link("Withdraw", `Withdraw: ${words}`, () => this.onWithdraw(id, words)),
      ),
      el("span.source", {}, source),
    );
  }
}
