// Shows what each column of a spreadsheet is read as, and lets the user say otherwise.

import { el, fill, options } from "../dom.js";

const KINDS = {
  sites: "A row for each site",
  sections: "A row for each section",
  profile: "Gradients and speed limits",
  tracks: "A row for each track",
  block_posts: "Block posts",
  calls: "A timetable",
};
const UNKNOWN = "?";

export class ColumnChooser {
  #tables = el("div.stack");
  /** By heading, what the user has said to read it as. An empty one leaves the column out. */
  #chosen = new Map();
  #onChange;
  element = el("details.columns", {}, el("summary", {}, "Which column is which"), this.#tables);

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The choices, as parameters of a request. */
  query() {
    return [...this.#chosen].map(([heading, meaning]) => ["column", `${heading}=${meaning}`]);
  }

  /** Takes an answer of `v1/import/columns`. It unfolds if the file is refused, or has a column that is not read. */
  show({ sheets = [], meanings = {} }, refused) {
    const focused = document.activeElement?.id;
    fill(
      this.#tables,
      sheets.map((sheet, index) => this.#table(sheet, meanings, `column-${index}`, sheets.length > 1)),
    );
    this.element.hidden = !sheets.length;
    const unread = sheets.some(({ kind, columns }) => kind && columns.some((column) => !column.read_as));
    if (refused || unread) this.element.open = true;
    if (focused) document.getElementById(focused)?.focus();
  }

  #table({ name, kind, columns }, meanings, id, titled) {
    const kinds = Object.keys(KINDS).toSorted((one, other) => Number(other === kind) - Number(one === kind));
    const row = ({ heading, read_as: readAs, values }, index) => {
      const onchange = () => {
        this.#chosen.set(heading, select.value);
        this.#onChange();
      };
      const select = el(
        "select",
        { id: `${id}-${index}`, onchange },
        el("option", { value: UNKNOWN, hidden: true }, "not known"),
        options([["", "leave it out"]]),
        kinds.map((each) =>
          el("optgroup", { label: KINDS[each] }, options(meanings[each].map((words) => [words, words]))),
        ),
      );
      select.value = this.#chosen.get(heading) ?? readAs ?? UNKNOWN;
      const sample = el("small.muted", {}, values.filter(Boolean).join(" · "));
      return [el("div", {}, el("label", { for: select.id }, heading), sample), select];
    };
    return el("div.column-list", {}, titled && el("h3", {}, name), columns.map(row));
  }
}
