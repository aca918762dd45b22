// The day's line and trains as the forms and the log need them, with the newest plan's times.

import { siteNames } from "../format.js";
import { sectionEnds } from "../network.js";

/** Ends the id of the second part of a train that a short turn has split. Reports name the whole train. */
const SECOND_PART = "/2";

export class DayRailway {
  /** The day's clock, in seconds. */
  now = 0;
  #published;
  #trains;
  #meets = [];

  constructor({ scenario, timetable }) {
    this.scenario = scenario;
    this.names = siteNames(scenario);
    this.#trains = this.#published = new Map(timetable.map(({ id, calls }) => [id, calls]));
  }

  update({ now_s, timetable, meets }) {
    this.now = Math.max(this.now, now_s);
    this.#meets = meets;
    this.#trains = new Map(this.#published);
    for (const { id, calls } of timetable) {
      const planned = new Map(calls.map((call) => [call.site, call]));
      const whole = this.#trains.get(this.wholeTrain(id)) ?? calls;
      this.#trains.set(
        this.wholeTrain(id),
        whole.map((call) => planned.get(call.site) ?? call),
      );
    }
  }

  wholeTrain(id) {
    const first = id.slice(0, -SECOND_PART.length);
    return id.endsWith(SECOND_PART) && !this.#published.has(id) && this.#published.has(first) ? first : id;
  }

  /** Those that have still to end come first, by their start. */
  trains() {
    const ended = (id) => Number(this.calls(id).at(-1).arrival_s < this.now);
    const start = (id) => this.calls(id)[0].departure_s;
    return [...this.#trains.keys()].sort(
      (one, other) => ended(one) - ended(other) || start(one) - start(other),
    );
  }

  calls(train) {
    return this.#trains.get(train) ?? [];
  }

  call(train, site) {
    return this.calls(train).find((call) => call.site === site);
  }

  /** The calls that the train has not left. */
  #ahead(train) {
    return this.calls(train).filter(({ departure_status: status, departure_s: time }) =>
      status ? status === "planned" : time >= this.now,
    );
  }

  nextCall(train) {
    return this.#ahead(train)[0] ?? this.calls(train).at(-1);
  }

  /** The next train that it is planned to meet. */
  nextPartner(train) {
    const meets = this.#meets.filter((meet) => meet.trains.includes(train));
    const next = this.#ahead(train).flatMap((call) => meets.filter((meet) => meet.site === call.site))[0];
    return next?.trains.find((id) => id !== train);
  }

  name(site) {
    return this.names.get(site) ?? site;
  }

  tracks(id) {
    const { tracks, type } = this.scenario.line.sites.find((site) => site.id === id);
    return tracks ?? (type === "halt" ? 1 : 2);
  }

  /** How an event names the section with this index. */
  stretch(index) {
    const { id } = this.scenario.line.sections[index];
    const [from, to] = sectionEnds(this.scenario, index);
    return id == null ? { from, to } : { section: id };
  }

  stretchName({ from, to, section }) {
    const index = this.scenario.line.sections.findIndex(({ id }) => id != null && id === section);
    const ends = index < 0 ? [from, to] : sectionEnds(this.scenario, index);
    return ends.map((site) => this.name(site)).join(" – ") + (index < 0 ? "" : ` (${section})`);
  }
}
