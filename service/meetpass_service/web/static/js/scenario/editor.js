// A text area that shows each fault at its field. The marks are drawn in a copy of the text behind it.

import { button, el, fill } from "../dom.js";
import { locator } from "../outline.js";
import { placeName, withPlaceNames } from "./places.js";

const MOST_LISTED = 100;

export class Editor {
  #faults = [];
  #faultsOf = "";
  #places = [];
  #list = el("div.faults", { role: "alert" });
  #copy = el("pre", { "aria-hidden": "true" });
  #input = el("textarea", {
    "aria-label": "Scenario text",
    placeholder: "Pick an example, drop a file, or paste a scenario here.",
    spellcheck: "false",
    autocapitalize: "off",
  });
  #pane = el("div.editor", {}, el("div", {}, this.#copy, this.#input));
  element = el("div.text", {}, this.#list, this.#pane);

  /** `onType` gets the text, and whether it has taken the place of all that was there. */
  constructor(onType) {
    let replaced = false;
    this.#input.addEventListener("beforeinput", () => {
      replaced = this.#input.selectionEnd - this.#input.selectionStart === this.text.length;
    });
    this.#input.addEventListener("input", () => {
      this.#mark(null);
      onType(this.text, replaced);
    });
  }

  get text() {
    return this.#input.value;
  }

  setText(text) {
    this.#input.value = text;
    this.#pane.scrollTop = 0;
    this.showFaults([]);
  }

  /** Take a new text, and point out where it differs. */
  showEdit(text) {
    const old = this.text;
    let [start, tail] = [0, 0];
    while (start < text.length && text[start] === old[start]) start += 1;
    while (start + tail < Math.min(text.length, old.length) && text.at(-1 - tail) === old.at(-1 - tail))
      tail += 1;
    this.#input.value = text;
    this.#input.setSelectionRange(text.length - tail, text.length - tail);
    this.showFaults([]);
    const [from, to] = [text.lastIndexOf("\n", start) + 1, `${text}\n`.indexOf("\n", text.length - tail)];
    const changed = el("ins", {}, text.slice(from, Math.max(from, to)));
    fill(this.#copy, text.slice(0, from), changed, text.slice(Math.max(from, to)), "\n");
    const { scrollTop, clientHeight } = this.#pane;
    if (changed.offsetTop < scrollTop || changed.offsetTop > scrollTop + clientHeight - 40) {
      this.#pane.scrollTop = changed.offsetTop - clientHeight / 3;
    }
  }

  /** Whether faults are listed that were found in another text than is there now. */
  get outdated() {
    return this.#faults.length > 0 && this.#faultsOf !== this.text;
  }

  /** With `quietly`, the text is not scrolled to the first, as the user is at work in it. */
  showFaults(faults, heading, scenario = null, quietly = false) {
    this.#faults = faults
      .slice(0, MOST_LISTED)
      .map(({ path, message }) => ({ path, message: withPlaceNames(message, scenario) }));
    this.#faultsOf = this.text;
    this.#input.ariaInvalid = String(faults.length > 0);
    this.#mark(faults.length && !quietly ? 0 : null);
    const items = this.#faults.map(({ path, message }, index) => {
      const line = this.text.slice(0, this.#places[index][0]).split("\n").length;
      const words = [
        path && el("span.place", {}, placeName(path, scenario)),
        " ",
        message,
        path && el("span.muted", {}, ` (line ${line})`),
      ];
      return el(
        "li",
        {},
        button(words, () => this.#goTo(index), { class: "link" }),
      );
    });
    fill(this.#list, faults.length > 0 && [el("strong", {}, heading), el("ol", {}, items)]);
    this.reveal();
  }

  /** Scroll to the fault whose message is open, and put the message under it. */
  reveal() {
    const mark = this.#copy.querySelector(".chosen");
    if (!mark) return;
    const callout = mark.lastChild;
    const furthest = this.#pane.clientWidth - callout.offsetWidth - 12;
    callout.style.left = `${Math.min(mark.offsetLeft, furthest)}px`;
    this.#pane.scrollTop = mark.offsetTop - this.#pane.clientHeight / 3;
  }

  #goTo(index) {
    this.#mark(index);
    const [start] = this.#places[index];
    this.#input.setSelectionRange(start, start);
    this.#input.focus({ preventScroll: true });
    this.reveal();
  }

  #mark(chosen) {
    const { text } = this;
    const locate = this.#faults.length && locator(text);
    this.#places = this.#faults.map(
      ({ path, message }) => (!path && namedLine(text, message)) || locate(path),
    );
    // Of two marks that overlap, the chosen one stays, or else the first.
    const clashes = ([start, end], [otherStart, otherEnd]) => start < otherEnd && otherStart < end;
    const shown = chosen === null ? [] : [chosen];
    this.#places.forEach((place, index) => {
      if (!shown.some((other) => clashes(place, this.#places[other]))) shown.push(index);
    });
    let at = 0;
    const pieces = shown
      .sort((one, other) => this.#places[one][0] - this.#places[other][0])
      .map((index) => {
        const [start, end] = this.#places[index];
        const before = text.slice(at, start);
        at = end;
        return [before, this.#marked(index, text.slice(start, end), index === chosen)];
      });
    fill(this.#copy, pieces, text.slice(at), "\n");
  }

  #marked(index, text, chosen) {
    const callout = chosen && el("span.callout", {}, this.#faults[index].message);
    return el(chosen ? "mark.chosen" : "mark", {}, text, callout);
  }
}

/** Text that cannot be parsed has no fields, but its message names a line, and perhaps a column. */
function namedLine(text, message) {
  const [, row, place] = /\bline (\d+)(?:,? column (\d+))?/.exec(message) ?? [];
  const [line, column] = [Number(row), Number(place ?? 1)];
  const lines = text.split("\n");
  if (!(line >= 1 && line <= lines.length)) return null;
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  const end = Math.min(lines[line - 1].length, column + 60);
  return [start + Math.max(0, Math.min(column - 1, end - 1)), start + Math.max(end, 1)];
}
