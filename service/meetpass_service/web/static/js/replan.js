// The form for a disruption: delays, closures and cancellations, each with its errors at its fields.

import { jobPath, post } from "./api.js";
import { button, card, el, fill, options } from "./dom.js";
import { clock, number, parseClock, siteNames, withSiteNames } from "./format.js";
import { chosenDate, datedPath } from "./job/dates.js";
import { writing } from "./key.js";
import { action } from "./notice.js";

const CLOCK = { class: "time", pattern: "\\s*\\d{1,4}:[0-5]\\d(:[0-5]\\d)?\\s*", title: "HH:MM or HH:MM:SS" };

export class ReplanForm {
  /** Each is {list, element, controls by field, value(), begins()}, where `list` is its place in a disruption. */
  #events = [];
  #rows = el("div.events");
  #now = el("input", CLOCK);
  #limit = el("input.amount", { type: "number", min: 0.1, step: "any", value: 10, required: true });
  #missedStop = el("input.amount", {
    type: "number",
    min: 0,
    step: "any",
    title: "Trains are cancelled or turned early where that saves more delay than this for each stop",
  });
  #footer = el(
    "div.event",
    { hidden: true },
    field("Time now", this.#now),
    field("Cost of a missed stop, min", this.#missedStop),
    field("Time limit, s", this.#limit),
    el("button.primary", {}, "Re-plan"),
  );
  #hint = el(
    "p.muted",
    {},
    "Something went wrong? Say what, and get a new plan with the least delay. What has already happened stays as it was.",
  );

  constructor(id, scenario, { timetable }) {
    this.id = id;
    this.timetable = timetable;
    this.line = scenario.line;
    this.names = siteNames(scenario);
    const cost = scenario.rules?.missed_stop_s;
    this.#missedStop.placeholder = cost == null ? "run all" : number(cost / 60);
    const adders = [
      button("Delay a train", () => this.addDelay()),
      button("Close a section", () => this.#addClosure()),
      button("Cancel a train", () => this.#addCancellation()),
    ];
    const form = el(
      "form",
      { onsubmit: action(() => this.#submit()), oninput: () => this.#changed() },
      this.#rows,
      this.#footer,
    );
    const undated = scenario.calendars?.length > 0 && !chosenDate();
    this.element = writing(
      undated
        ? card("Disruption", null, el("p.muted", {}, "Choose a date at the top of the page to re-plan it."))
        : card("Disruption", adders, this.#hint, form),
    );
  }

  addDelay(trainId) {
    const train = this.#trainMenu(trainId);
    const site = el("select");
    const minutes = el("input.amount", { type: "number", min: 0, step: "any", value: 5, required: true });
    const calls = () => this.timetable[train.selectedIndex].calls.slice(0, -1);
    const listSites = () =>
      fill(
        site,
        options(calls().map((call) => [call.site, `${this.names.get(call.site)} (${call.departure})`])),
      );
    const planned = () => calls()[site.selectedIndex].departure_s;
    listSites();
    train.addEventListener("input", listSites);
    this.#add("Delay", [field("Train", train), field("Leaves", site), field("Minutes late", minutes)], {
      list: "delays",
      controls: { train, site, departure: minutes },
      value: () => ({
        train: train.value,
        site: site.value,
        departure: planned() + Math.round(minutes.valueAsNumber * 60),
      }),
      begins: planned,
    });
  }

  #addClosure() {
    const [from, to] = [0, 1].map((selectedIndex) =>
      Object.assign(el("select", {}, options([...this.names])), { selectedIndex }),
    );
    const begins = Math.ceil((this.#suggestedNow() ?? this.timetable[0].calls.at(-1).arrival_s) / 60) * 60;
    const [start, end] = [begins, begins + 600].map((time) =>
      el("input", { ...CLOCK, required: true, value: clock(time) }),
    );
    const open = el(
      "select",
      {},
      options([
        [0, "all tracks"],
        [1, "one track of two"],
      ]),
    );
    const doubled = this.line.sections.some((section) => section.tracks === 2);
    const fields = [
      field("Between", from),
      field("And", to),
      field("Start", start),
      field("End", end),
      doubled && field("Closes", open),
    ];
    this.#add("Closure", fields, {
      list: "closures",
      controls: { from, to, start, end, tracks_open: open },
      value: () => ({
        from: from.value,
        to: to.value,
        start: start.value.trim(),
        end: end.value.trim(),
        tracks_open: Number(open.value),
      }),
      begins: () => parseClock(start.value),
    });
  }

  #addCancellation() {
    const train = this.#trainMenu();
    this.#add("Cancellation", field("Train", train), {
      list: "cancel",
      controls: { train },
      value: () => train.value,
      begins: () => this.timetable[train.selectedIndex].calls[0].arrival_s,
    });
  }

  #trainMenu(chosen) {
    const menu = el("select", {}, options(this.timetable.map(({ id }) => [id, id])));
    if (chosen) menu.value = chosen;
    return menu;
  }

  #add(title, fields, event) {
    const remove = () => {
      this.#events = this.#events.filter((other) => other !== event);
      event.element.remove();
      this.#changed();
      this.element.querySelector("button").focus();
    };
    const parts = [el("strong", {}, title), fields, button("Remove", remove)];
    event.element = el("div.event", { role: "group", "aria-label": title }, parts);
    this.#events.push(event);
    this.#rows.append(event.element);
    this.#changed();
    event.element.querySelector("select").focus();
  }

  /** Unless the user says otherwise, it is now the moment when the first thing goes wrong. */
  #suggestedNow() {
    const times = this.#events.map((event) => event.begins()).filter((time) => time !== null);
    return times.length ? Math.min(...times) : null;
  }

  #changed() {
    this.#footer.hidden = !this.#events.length;
    this.#hint.hidden = !this.#footer.hidden;
    this.#now.placeholder = clock(this.#suggestedNow() ?? 0);
  }

  async #submit() {
    for (const fault of this.element.querySelectorAll(".fault")) fault.remove();
    for (const control of this.element.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
    const values = (list) => [list, this.#listed(list).map((event) => event.value())];
    const disruption = {
      now: this.#now.value.trim() || this.#now.placeholder,
      ...Object.fromEntries(["delays", "closures", "cancel"].map(values)),
      missed_stop_s: this.#missedStop.value ? Math.round(this.#missedStop.valueAsNumber * 60) : undefined,
      solver: { time_limit_s: Number(this.#limit.value) },
    };
    try {
      const job = await post(
        chosenDate() ? datedPath(this.id, "replan") : jobPath(this.id, "replan"),
        JSON.stringify(disruption),
      );
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      if (!error.errors?.length) throw error;
      for (const fault of error.errors) this.#showFault(fault);
      this.element.querySelector("[aria-invalid]")?.focus();
    }
  }

  #listed(list) {
    return this.#events.filter((event) => event.list === list);
  }

  #showFault({ path, message: cause }) {
    const message = withSiteNames(cause, this.names);
    const [, list, index, name = "train"] = path.split("/");
    const event = this.#listed(list)[index];
    const control = event
      ? event.controls[name]
      : { now: this.#now, missed_stop_s: this.#missedStop, solver: this.#limit }[list];
    const label = control?.closest("label")?.firstChild.textContent;
    if (control) control.ariaInvalid = "true";
    (event?.element ?? this.#footer).append(
      el("p.fault", { role: "alert" }, label ? `${label}: ${message}` : message),
    );
  }
}

function field(label, control) {
  return el("label", {}, label, control);
}
