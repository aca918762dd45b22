// The day's line and trains as the forms and the log need them, with the newest plan's times.

import { secondsOf, siteNames } from "../format.js";
import { sectionEnds, trackNames, trainIds } from "../network.js";
import { itemsOf } from "./words.js";

/** Ends the id of the second part of a train that a short turn has split. Reports name the whole train. */
const SECOND_PART = "/2";

export class DayRailway {
  /** The day's clock, in seconds. */
  now = 0;
  /** The newest revision that has been heard of. */
  revision = 0;
  /** All that is in force, once the log has been read. */
  known = null;
  #start;
  #published;
  #trains;
  #meets = [];

  constructor({ scenario, timetable }) {
    this.scenario = scenario;
    this.names = siteNames(scenario);
    this.#start = timetable.reduce((first, { calls }) => Math.min(first, calls[0].departure_s), Infinity);
    this.#trains = this.#published = new Map(timetable.map(({ id, calls }) => [id, calls]));
  }

  /** The clock goes back when a revision is undone, so the newest revision counts, and not the latest time. */
  setClock({ revision, now_s: now }) {
    if (revision < this.revision) return;
    this.revision = revision;
    this.now = now;
  }

  /** The clock, or the first departure until the clock has come to that. A new day's clock stands at midnight. */
  get present() {
    return Math.max(this.now, this.#start);
  }

  update({ timetable, meets }) {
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

  /** Whether every item of this body, which has their ids, is in force. */
  holds(events) {
    const inForce = new Set(itemsOf(this.known).map(({ item }) => item.id));
    return itemsOf(events).every(({ item }) => inForce.has(item.id));
  }

  /** The failure that still holds this train where it is, if any. */
  failureOf(train) {
    return this.known?.failures?.find((each) => each.train === train && secondsOf(each.until) >= this.now);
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

  /** Each {from, to, site} at which one train waits for another's passengers. Those still to come are first. */
  connections() {
    const services = new Map(this.scenario.services.map((service) => [service.id, trainIds(service)]));
    const links = (this.scenario.links ?? []).filter(({ turnaround }) => !turnaround);
    const pairs = links.flatMap(({ from, to, site: place, offset = 0 }) => {
      const site = this.names.has(place) ? place : [...this.names].find(([, name]) => name === place)?.[0];
      const [feeders, onward] = [from, to].map((name) => services.get(name) ?? [name]);
      return feeders.map((train, index) => ({ from: train, to: onward[index + offset], site }));
    });
    const leaves = ({ to, site }) => this.call(to, site)?.departure_s;
    const gone = (pair) => Number(leaves(pair) < this.now);
    return pairs
      .filter((pair) => leaves(pair) != null)
      .sort((one, other) => gone(one) - gone(other) || leaves(one) - leaves(other));
  }

  name(site) {
    return this.names.get(site) ?? site;
  }

  /** Their names, in the order of their numbers. */
  tracks(id) {
    return trackNames(this.scenario.line.sites.find((site) => site.id === id) ?? {});
  }

  trackName(site, track) {
    return (typeof track === "number" && this.tracks(site)[track - 1]) || track;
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
