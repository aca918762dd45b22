// A table of the newest jobs or days, which keeps itself up to date while it is in view.

import { getJson, isPassing, pause, withQuery } from "./api.js";
import { button, el, fill, table, tableRow } from "./dom.js";
import { action, report } from "./notice.js";
import { keepRows } from "./rows.js";

const PAGE = 25;
/** The service's greatest page. */
const MOST_AT_ONCE = 1000;
const REFRESH_MS = 2000;

export class Listing {
  #length = PAGE;
  #asked = 0;
  #none = el("p.muted");
  #lost = el("p.fault", { role: "status" });
  #older = button(
    "Show older",
    action(() => this.#showOlder()),
    { hidden: true },
  );

  /** `cells(item)` gives a row, `none()` the words for an empty list, and `query()` the parameters that filter it. */
  constructor(path, signal, { headings, cells, none, query = () => ({}) }) {
    this.path = path;
    this.signal = signal;
    this.cells = cells;
    this.none = none;
    this.query = query;
    this.table = table(headings, []);
    this.table.hidden = true;
    this.elements = [this.#lost, this.table, this.#none, this.#older];
    this.#follow().catch(report);
  }

  /** Of several answers, only the one that was asked for last is shown. */
  async refresh() {
    const asked = ++this.#asked;
    const items = [];
    let cursor = null;
    do {
      const limit = Math.min(MOST_AT_ONCE, this.#length - items.length);
      const page = await getJson(withQuery(this.path, { ...this.query(), limit, cursor }), this.signal);
      items.push(...page.items);
      cursor = page.next_cursor;
    } while (cursor && items.length < this.#length);
    if (asked !== this.#asked) return;
    const rows = items.map((item) => [item.id, tableRow(this.cells(item))]);
    keepRows(
      this.table.querySelector("tbody"),
      rows,
      ([id, row]) => `${id} ${row.textContent}`,
      ([, row]) => row,
    );
    this.table.hidden = !items.length;
    this.#none.hidden = items.length > 0;
    const words = el("p", {}, this.none());
    if (words.textContent !== this.#none.textContent) fill(this.#none, [...words.childNodes]);
    this.#older.hidden = !cursor;
  }

  #showOlder() {
    this.#length += PAGE;
    return this.refresh();
  }

  async #follow() {
    for (let first = true; ; first = false) {
      try {
        if (first || !document.hidden) await this.refresh();
        fill(this.#lost);
      } catch (error) {
        if (!isPassing(error)) throw error;
        fill(this.#lost, `${error.message} Trying again.`);
      }
      await pause(REFRESH_MS);
      this.signal.throwIfAborted();
    }
  }
}
