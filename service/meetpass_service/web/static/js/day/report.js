// The form in which a dispatcher tells the day something, or first tries what it would cost.

import { openDialog } from "../dialog.js";
import { button, card, el, fill, options } from "../dom.js";
import { capital, clock, parseClock, withSiteNames } from "../format.js";
import { action } from "../notice.js";
import { setText } from "../rows.js";
import { LEAP_S, timeOf } from "./history.js";
import { KINDS, kindsFor, timeField } from "./kinds.js";
import { tell } from "./stream.js";
import { at, itemsOf, subjectOf } from "./words.js";

const MOST_QUOTED = 5;
/** The lists of a body that take something back, each with the words of the button that sends it. */
const TAKING_BACK = { withdraw: "Withdraw it", undo: "Undo it" };

export class ReportForm {
  /** Each is what a kind gives, with its `element`. */
  #entries = [];
  /** Whether the user has put anything in that would be a loss. */
  #touched = false;
  /** The newest revision that the user can have seen when the form was opened. */
  #seen = 0;
  #rows = el("div.entries");
  #clicked = el("div.clicked.warning", { role: "alert", hidden: true });
  #now = timeField("Time now", false);
  #leap = el("p.help");
  #when = el("div.entry", {}, this.#now.parentElement, this.#leap);
  #send = el("button.primary");
  #opener;

  constructor(id, railway, log, whatIf, onSent) {
    this.id = id;
    this.railway = railway;
    this.log = log;
    this.whatIf = whatIf;
    this.onSent = onSent;
    const oninput = () => {
      this.#touched = true;
      this.#edited();
    };
    const tryIt = action(() => form.reportValidity() && this.#showingFaults((body) => whatIf.ask(body)));
    const form = el(
      "form",
      { onsubmit: action(() => this.#report()), oninput },
      this.#when,
      this.#rows,
      el(
        "div.controls",
        {},
        this.#send,
        button("Try it first", tryIt),
        button("Add another", () => this.#add(this.#choice("delay", this.#entries.at(-1)?.picked ?? {}))),
      ),
    );
    this.#now.addEventListener("input", () => this.#entries.forEach((entry) => this.#propose(entry)));
    whatIf.onAgain = tryIt;
    this.element = card(
      "Report",
      button("Close", () => this.close()),
      this.#clicked,
      form,
      whatIf.element,
    );
    this.element.hidden = true;
    this.element.addEventListener("keydown", (event) => event.key === "Escape" && this.close());
  }

  /** Start a report of this kind on what was clicked. */
  open(kind, picked = {}) {
    this.#begin(() => this.#choice(kind, picked));
  }

  withdraw(id, words) {
    this.#begin(() => this.#takingBack("withdraw", id, `Take back: ${words}.`));
  }

  /** `said` has the words for each thing in the revision. */
  undo(revision, said) {
    const more = said.length > MOST_QUOTED ? `; and ${said.length - MOST_QUOTED} more` : "";
    const words = `Undo revision ${revision}, as if it had never been sent: ${said.slice(0, MOST_QUOTED).join("; ")}${more}.`;
    this.#begin(() => this.#takingBack("undo", revision, words));
  }

  close() {
    const focused = this.element.contains(document.activeElement);
    this.element.hidden = true;
    this.whatIf.discard();
    this.#clear();
    this.#now.value = "";
    if (focused) this.#opener.focus({ preventScroll: true });
  }

  /** Unless the user says otherwise, the time is the day's, or that of the latest time that is being reported. */
  showClock() {
    const [{ now }, rest] = [this.railway, this.#clockBefore()];
    this.#now.placeholder = clock(Math.max(rest, ...this.#entries.map((entry) => entry.latest?.() ?? 0)));
    const after = Math.max(rest, this.#time());
    const words =
      after > now
        ? `This moves the day's clock on from ${at(now)}.`
        : after < now
          ? `This puts the day's clock back from ${at(now)} to ${at(after)}.`
          : this.#time() < now && `This is late news: the day's clock stays at ${at(now)}.`;
    setText(this.#leap, words || "");
  }

  /** The day's clock, less the revisions that are being undone. */
  #clockBefore() {
    const undone = this.#listed("undo").map((entry) => entry.item());
    return undone.length ? this.log.clockWithout(undone) : this.railway.now;
  }

  #time() {
    return parseClock(this.#now.value) ?? parseClock(this.#now.placeholder);
  }

  #listed(list) {
    return this.#entries.filter((entry) => entry.list === list);
  }

  #propose(entry) {
    entry.propose?.(parseClock(this.#now.value) ?? this.railway.present);
  }

  /** A report that is half filled in stays, until the user says what is to become of it. */
  #begin(make) {
    const start = () => {
      this.#clear();
      this.#seen = Math.max(this.#seen, this.log.revision);
      this.#add(make());
    };
    this.#opener = this.element.contains(document.activeElement) ? this.#opener : document.activeElement;
    this.element.hidden = false;
    const takesBack = this.#entries.some(({ list }) => list in TAKING_BACK);
    if (this.#touched || takesBack || this.#entries.length > 1) {
      const choices = [
        button("Add it to this report", () => this.#add(make())),
        button("Start again with it", start),
      ];
      fill(
        this.#clicked,
        el("p", {}, "This report is not sent yet. What about the thing that you clicked?"),
        el("div.controls", {}, choices),
      );
      this.#clicked.hidden = false;
    } else start();
    this.element.scrollIntoView({ block: "nearest" });
  }

  #clear() {
    this.#entries = [];
    this.#touched = false;
    fill(this.#rows);
  }

  #add(entry) {
    this.#entries.push(entry);
    this.#rows.append(entry.element);
    this.#edited();
    (entry.element.querySelector("select") ?? this.#send).focus({ preventScroll: true });
  }

  /** An entry with nothing in it yet but these parts, and a way to remove it. */
  #entry(first, ...rest) {
    const remove = () => {
      this.#entries = this.#entries.filter((other) => other !== entry);
      entry.element.remove();
      this.#edited();
      this.#send.focus();
    };
    const entry = {
      controls: {},
      element: el("div.entry", { role: "group" }, first, button("Remove", remove), rest),
    };
    return entry;
  }

  #takingBack(list, item, words) {
    const entry = this.#entry(el("p", {}, words));
    entry.element.ariaLabel = capital(list);
    return Object.assign(entry, { list, item: () => item });
  }

  /** An entry whose kind can be changed. */
  #choice(kind, picked) {
    const menu = el("select", {}, options(kindsFor(this.railway)));
    const fields = el("div.parts");
    const entry = Object.assign(this.#entry(el("label", {}, "What", menu), fields), { picked });
    const build = () => {
      const { train, site } = entry.controls;
      if (train) entry.picked = { ...entry.picked, train: train.value, site: site?.value };
      const [label, make] = KINDS[menu.value];
      Object.assign(entry, { list: null, latest: null, propose: null }, make(this.railway, entry.picked));
      this.#propose(entry);
      entry.element.ariaLabel = label;
      fill(
        fields,
        [...new Set(Object.values(entry.controls))].map((control) => control.parentElement),
      );
    };
    menu.value = kind;
    menu.addEventListener("input", build);
    build();
    return entry;
  }

  #edited() {
    const [only, ...others] = new Set(this.#entries.map(({ list }) => list));
    this.#send.textContent = (!others.length && TAKING_BACK[only]) || "Report it";
    this.#clicked.hidden = true;
    this.whatIf.discard();
    this.#clearFaults();
    this.showClock();
  }

  #body() {
    // An undo's own time would count towards the clock.
    const timed = this.#now.value.trim() || this.#entries.some(({ list }) => list !== "undo");
    const body = timed ? { now: clock(this.#time()) } : {};
    for (const { list, item } of this.#entries) if (list) (body[list] ??= []).push(item());
    return body;
  }

  async #report() {
    await this.log.catchUp();
    this.showClock();
    if (!(await this.#leapIsMeant()) || !(await this.#newerReportsAreKnown())) return;
    await this.#showingFaults(async (body) => {
      const receipt = await tell(this.id, body, this.#time());
      this.#seen = receipt.revision;
      this.close();
      this.onSent(receipt);
    });
  }

  #leapIsMeant() {
    const { now, present } = this.railway;
    if (this.#time() <= present + LEAP_S) return true;
    const before =
      now < present
        ? `The first train of this day leaves at ${at(present)}.`
        : `It is ${at(now)} on this day.`;
    return openDialog(`Move the clock to ${at(this.#time())}?`, "Move it", el("p", {}, before));
  }

  #newerReportsAreKnown() {
    const body = this.#body();
    const subjects = new Set(itemsOf(body).map(subjectOf));
    const newer = this.log
      .toldSince(this.#seen)
      .filter(({ id, told }) => subjects.has(subjectOf(told)) || body.withdraw?.includes(id));
    const item = ({ entry, words }) =>
      el("li", {}, `${entry.author ?? "Somebody"} at ${at(timeOf(entry))}: ${words}.`);
    return (
      !newer.length ||
      openDialog("There is a newer report on this", "Send mine", [
        el("p", {}, "It came in after you began yours, which may take its place."),
        el("ul", {}, newer.slice(-MOST_QUOTED).map(item)),
      ])
    );
  }

  async #showingFaults(send) {
    this.#clearFaults();
    this.showClock();
    try {
      await send(this.#body());
    } catch (error) {
      if (!error.errors?.length) throw error;
      for (const fault of error.errors) this.#showFault(fault);
      this.element.querySelector("[aria-invalid]")?.focus();
    }
  }

  #clearFaults() {
    for (const fault of this.element.querySelectorAll(".entry .fault")) fault.remove();
    for (const control of this.element.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
  }

  #showFault({ path, message: cause }) {
    const message = withSiteNames(cause, this.railway.names);
    const [, list, index = 0, name] = path.split("/");
    const entry = this.#listed(list)[index];
    const control = list === "now" ? this.#now : entry?.controls[name];
    const label = control?.parentElement;
    const words = label ? `${label.firstChild.textContent}: ${message}` : capital(message);
    const fault = el("p.fault", { role: "alert" }, words);
    if (control) control.ariaInvalid = "true";
    if (label) label.after(fault);
    else (entry?.element ?? this.#when).append(fault);
  }
}
