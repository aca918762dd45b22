// The form in which a dispatcher tells the day something, or first tries what it would cost.

import { post } from "../api.js";
import { openDialog } from "../dialog.js";
import { button, card, el, fill, options } from "../dom.js";
import { clock, parseClock } from "../format.js";
import { action } from "../notice.js";
import { KINDS, timeField } from "./kinds.js";
import { setText } from "./rows.js";
import { dayPath } from "./stream.js";
import { at } from "./words.js";

/** The clock never goes back, so a leap of more than this is asked about. */
const LEAP_S = 3600;

export class ReportForm {
  /** Each is what a kind gives, with its `element`. */
  #entries = [];
  #rows = el("div");
  #now = timeField("Time now", null, false);
  #leap = el("p.help");
  #footer = el("div.entry", {}, this.#now.parentElement, this.#leap);
  #send = el("button.primary");
  #opener;

  constructor(id, railway, whatIf, onSent) {
    this.id = id;
    this.railway = railway;
    this.whatIf = whatIf;
    this.onSent = onSent;
    const form = el(
      "form",
      { onsubmit: action(() => this.#report()), oninput: () => this.#edited() },
      this.#rows,
      this.#footer,
      el(
        "div.controls",
        {},
        this.#send,
        button(
          "Try it first",
          action(() => form.reportValidity() && this.#try()),
        ),
        button("Add another", () => this.#add(this.#choice("delay", this.#entries.at(-1)?.picked ?? {}))),
      ),
    );
    this.element = card(
      "Report",
      button("Close", () => this.close()),
      form,
      whatIf.element,
    );
    this.element.hidden = true;
    this.element.addEventListener("keydown", (event) => event.key === "Escape" && this.close());
  }

  /** Start a report of this kind on what was clicked. Of several entries, it takes the last one's place. */
  open(kind, picked = {}) {
    this.#begin(this.#choice(kind, picked));
  }

  withdraw(id, words) {
    const element = el(
      "div.entry",
      { role: "group", "aria-label": "Withdraw" },
      el("p", {}, `Take back: ${words}.`),
    );
    this.#begin({ list: "withdraw", controls: {}, item: () => id, element });
  }

  close() {
    const focused = this.element.contains(document.activeElement);
    this.element.hidden = true;
    this.whatIf.discard();
    this.#entries = [];
    this.#now.value = "";
    fill(this.#rows);
    if (focused) this.#opener.focus({ preventScroll: true });
  }

  /** Unless the user says otherwise, the time is the day's, or that of the latest time that is being reported. */
  showClock() {
    const { now } = this.railway;
    this.#now.placeholder = clock(Math.max(now, ...this.#entries.map((entry) => entry.latest?.() ?? 0)));
    const moves = this.#time() > now;
    setText(this.#leap, moves ? `This moves the day's clock on from ${at(now)}, for good.` : "");
  }

  #time() {
    return parseClock(this.#now.value) ?? parseClock(this.#now.placeholder);
  }

  #begin(entry) {
    this.#opener = this.element.contains(document.activeElement) ? this.#opener : document.activeElement;
    this.#entries.pop()?.element.remove();
    this.element.hidden = false;
    this.#add(entry);
    this.element.scrollIntoView({ block: "nearest" });
  }

  #add(entry) {
    this.#entries.push(entry);
    this.#rows.append(entry.element);
    this.#edited();
    (entry.element.querySelector("select") ?? this.#send).focus({ preventScroll: true });
  }

  /** An entry whose kind can be changed. */
  #choice(kind, picked) {
    const menu = el("select", {}, options(Object.entries(KINDS).map(([value, [label]]) => [value, label])));
    const fields = el("div.parts");
    const remove = () => {
      this.#entries = this.#entries.filter((other) => other !== entry);
      entry.element.remove();
      this.#edited();
      this.#send.focus();
    };
    const parts = [el("label", {}, "What", menu), button("Remove", remove), fields];
    const entry = { picked, controls: {}, element: el("div.entry", { role: "group" }, parts) };
    const build = () => {
      const { train, site } = entry.controls;
      if (train) entry.picked = { ...entry.picked, train: train.value, site: site?.value };
      const [label, make] = KINDS[menu.value];
      Object.assign(entry, { list: null, latest: null }, make(this.railway, entry.picked));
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
    const withdrawn = this.#entries.every((entry) => entry.list === "withdraw");
    this.#send.textContent = withdrawn ? "Withdraw it" : "Report it";
    this.whatIf.discard();
    this.#clearFaults();
    this.showClock();
  }

  #body() {
    const body = { now: clock(this.#time()) };
    for (const { list, item } of this.#entries) if (list) (body[list] ??= []).push(item());
    return body;
  }

  async #report() {
    const { now } = this.railway;
    if (now > 0 && this.#time() > now + LEAP_S) {
      const question = `It is ${at(now)} on this day. Its clock cannot be put back.`;
      if (!(await openDialog(`Move the clock to ${at(this.#time())}?`, "Move it", el("p", {}, question))))
        return;
    }
    await this.#showingFaults(async (body) => {
      const receipt = await post(dayPath(this.id, "events"), JSON.stringify(body));
      this.close();
      this.onSent(receipt);
    });
  }

  #try() {
    return this.#showingFaults((body) => this.whatIf.ask(body));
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

  #showFault({ path, message }) {
    const [, list, index = 0, name] = path.split("/");
    const entry = this.#entries.filter((each) => each.list === list)[index];
    const control = list === "now" ? this.#now : entry?.controls[name];
    const label = control?.parentElement;
    const words = label
      ? `${label.firstChild.textContent}: ${message}`
      : message[0].toUpperCase() + message.slice(1);
    const fault = el("p.fault", { role: "alert" }, words);
    if (control) control.ariaInvalid = "true";
    if (label) label.after(fault);
    else (entry?.element ?? this.#footer).append(fault);
  }
}
