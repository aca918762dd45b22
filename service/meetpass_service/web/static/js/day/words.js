// What a day has been told, in a dispatcher's words.

import { duration, number, secondsOf, shortClock } from "../format.js";

/** The service gives a time as it was sent, or in seconds. */
export function at(time) {
  return shortClock(secondsOf(time));
}

const during = ({ start, end }) => `from ${at(start)} until ${at(end)}`;
const all = (...parts) => parts.filter(Boolean).join(" and ");

const WORDS = {
  actuals: ({ train, site, arrival, departure, track }, railway) => {
    const times = all(
      arrival != null && `arrived ${at(arrival)}`,
      departure != null && `left ${at(departure)}`,
    );
    return `${train} at ${railway.name(site)}: ${[times, track && `track ${railway.trackName(site, track)}`].filter(Boolean).join(", ")}`;
  },
  delays: ({ train, site, arrival, departure }, railway) =>
    `${train} cannot ${all(
      arrival != null && `reach ${railway.name(site)} before ${at(arrival)}`,
      departure != null && `leave ${railway.name(site)} before ${at(departure)}`,
    )}`,
  cancel: ({ train, site }, railway) =>
    site == null ? `${train} is cancelled` : `${train} ends at ${railway.name(site)}, and stays there`,
  failures: ({ train, until, removed }) =>
    `${train} has failed, and ${removed ? `is taken off the line at ${at(until)}` : `stands until ${at(until)}`}`,
  dropped_links: ({ from, to, site }, railway) => `${to} does not wait for ${from} at ${railway.name(site)}`,
  closures: (item, railway) =>
    `${railway.stretchName(item)} is ${item.tracks_open ? "down to one track" : "closed"} ${during(item)}`,
  speed_restrictions: (item, railway) => {
    const how = item.kmh
      ? `is limited to ${number(item.kmh)} km/h`
      : `takes ${duration(item.extra_s)} longer`;
    return `${railway.stretchName(item)} ${how} ${during(item)}`;
  },
  track_outages: (item, railway) => {
    const named = railway.trackName(item.site, item.track);
    const which = named ? `Track ${named}` : item.tracks > 1 ? `${item.tracks} tracks` : "A track";
    return `${which} at ${railway.name(item.site)}: out of use ${during(item)}`;
  },
  orders: (item, railway) => `${item.first} goes before ${item.second} on ${railway.stretchName(item)}`,
  meets: ({ trains, site }, railway) => `${trains.join(" and ")} meet at ${railway.name(site)}`,
  short_turns: ({ train, site, becomes }, railway) =>
    `${train} turns at ${railway.name(site)} into ${becomes}`,
  extra_services: ({ id, from, to }, railway) =>
    `Extra ${id} runs from ${railway.name(from)} to ${railway.name(to)}`,
};

/** Each item of a body of events, as {list, item}. */
export function itemsOf(events) {
  return Object.keys(WORDS).flatMap((list) => (events[list] ?? []).map((item) => ({ list, item })));
}

/** Each item of a result's recovery, as `itemsOf` gives them. */
export function givenUp(recovery) {
  const cancel = recovery?.cancel?.map((item) => (typeof item === "string" ? { train: item } : item));
  return itemsOf({ ...recovery, cancel });
}

export function inWords({ list, item }, railway) {
  return WORDS[list](item, railway);
}

/** Two items with the same subject are about the same thing, so that one may replace the other. */
export function subjectOf({ list, item }) {
  const { train, trains = [], first, second, from, to, section, site } = item;
  const place = ["failures", "short_turns", "meets"].includes(list) ? null : site;
  return JSON.stringify([
    list,
    [train, ...trains, first, second, from, to].filter(Boolean).sort(),
    section,
    place,
  ]);
}

/** A day's settings, or those that a body of events changes. */
export function steadinessInWords({ change_cost_s: cost, notice_s: notice, missed_stop_s: missed }) {
  return all(
    cost != null && `a changed order must save ${cost ? duration(cost) : "any delay"}`,
    notice != null && `changes get ${notice ? `${duration(notice)} of` : "no"} notice`,
    missed != null && `a missed stop counts as ${duration(missed)} of delay`,
  );
}
