// How two jobs' scenarios differ, in a planner's words.

import { DayRailway } from "../day/railway.js";
import { at, inWords, itemsOf } from "../day/words.js";
import { duration, shortClock } from "../format.js";
import { trainIds } from "../network.js";
import { itemName } from "../scenario/places.js";
import { naming } from "../scenario/schema.js";
import { INTERVAL, timesOf } from "../scenario/timing.js";

const TIMETABLES = ["baseline", "fixed", "previous_plan", "situation", "gtfs"];
const WORKS = ["closures", "speed_restrictions", "track_outages", "orders", "meets"];
const TIMES = /^(start|end)$/;

/** What a re-plan writes anew, whatever it was told. */
const REWRITTEN = ["name", "services", "links", "rules", "objective", "solver", "primary_delays"];

/** A sentence for each thing that the user did between two jobs. Each is {scenario, result}. */
export function scenarioChanges(before, after) {
  const pair = [before.scenario, after.scenario];
  if (pair.some(({ situation }) => situation)) {
    const [was, is] = [before, after].map(disruptionInWords);
    const [old, now] = pair.map((scenario) => keyed(omit(scenario, [...REWRITTEN, ...WORKS])));
    return [
      ...is.filter((words) => !was.includes(words)),
      ...was.filter((words) => !is.includes(words)).map((words) => `Only in that job: ${words}`),
      ...differences(old, now, [], ""),
    ];
  }
  const [parted, joined] = [partedServices(pair[0], pair[1]), partedServices(pair[1], pair[0])];
  const moves = movedTrains(before, after, [...parted, ...joined]);
  const [old, now] = pair.map((scenario) => keyed(without(scenario, [...parted, ...joined])));
  const regrouped = [
    ...parted.map((id) => `Each train of ${id} now has a departure of its own`),
    ...joined.map((id) => `The trains of ${id} are one service`),
  ];
  const given = TIMETABLES.filter((key) => JSON.stringify(pair[0][key]) !== JSON.stringify(pair[1][key])).map(
    (key) => `${naming(key)[0]} ${pair[0][key] ? (pair[1][key] ? "changed" : "removed") : "added"}`,
  );
  return [...moves, ...differences(old, now, [], ""), ...regrouped, ...given];
}

/** What a re-plan was told, as the log of a day would have it. */
function disruptionInWords({ scenario, result }) {
  const { situation } = scenario;
  const { blockages = [] } = situation ?? {};
  // A train that has failed closes the track that it stands on.
  const told = itemsOf({ ...scenario, ...situation }).filter(
    ({ item }) => !blockages.some(({ id }) => id === item.id),
  );
  const railway = new DayRailway({ scenario, timetable: [] });
  const trains = (result?.changes ?? []).filter(({ kind }) => kind === "cancelled" || kind === "added");
  return [
    ...told.map((each) => inWords(each, railway)),
    ...blockages.map(
      ({ train, site, outside, until }) =>
        `${train} stands ${outside ? "before" : "at"} ${railway.name(site)} until ${at(until)}`,
    ),
    ...trains.map(({ message }) => message),
    ...(situation ? [`Re-planned at ${at(situation.now)}`] : []),
  ];
}

/** Those trains of these services that leave at another time. One of the two jobs has each as a service. */
function movedTrains(before, after, wholes) {
  const [was, is] = [before, after].map(departures);
  const parts = [before, after].flatMap(({ scenario }) =>
    scenario.services.filter((each) => wholes.includes(each.part_of)),
  );
  return parts.flatMap(({ id }) => {
    const [from, to] = [was.get(id), is.get(id)];
    return from == null || to == null || from === to
      ? []
      : `Train ${id}, departure: ${shortClock(from)} → ${shortClock(to)}`;
  });
}

/** By train: when it leaves, or with no timetable, when it may at the earliest. */
function departures({ scenario, result }) {
  if (result?.timetable.length)
    return new Map(result.timetable.map(({ id, calls }) => [id, calls[0].departure_s]));
  return new Map(
    scenario.services.flatMap((service) => {
      const [first, [every = 0]] = [timesOf(service.departure).earliest, INTERVAL.read(service.interval_s)];
      return trainIds(service).map((id, index) => [id, first + index * every]);
    }),
  );
}

function omit(scenario, keys) {
  return Object.fromEntries(Object.entries(scenario).filter(([key]) => !keys.includes(key)));
}

/** Moving one train of a service parts it, which is one change and not one for each train and link. */
function partedServices(whole, parts) {
  const ids = new Set(parts.services.map(({ id }) => id));
  const former = new Set(parts.services.map((service) => service.part_of));
  return whole.services.map(({ id }) => id).filter((id) => former.has(id) && !ids.has(id));
}

function without(scenario, wholes) {
  const goes = (service) => wholes.includes(service.id) || wholes.includes(service.part_of);
  const gone = new Set(scenario.services.filter(goes).map(({ id }) => id));
  return {
    ...scenario,
    services: scenario.services.filter((service) => !goes(service)),
    links: scenario.links?.filter((link) => !gone.has(link.from) && !gone.has(link.to)),
  };
}

/** The scenario with each list of objects as a Map, by what a planner would call its items. */
function keyed(scenario) {
  const convert = (value, key) => {
    if (!isObject(value)) return value;
    if (!Array.isArray(value)) {
      return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, convert(item, name)]));
    }
    if (!value.every(isObject)) return value.join(", ");
    const items = new Map();
    value.forEach((item, index) => {
      const name = itemName(scenario, key, item, index);
      items.set(items.has(name) ? `${name} (${index + 1})` : name, convert(item));
    });
    return items;
  };
  return convert({ ...scenario.line, ...omit(scenario, ["line", "$schema", ...TIMETABLES]) });
}

function* differences(old, now, place, key, unit) {
  if (key === "departure" || key === "arrival") {
    const [was, is] = [old, now].map(windowInWords);
    if (was !== is) yield `${place.join(", ")}: ${was} → ${is}`;
  } else if (old instanceof Map || now instanceof Map) {
    const [was, is] = [old, now].map((items) => (items instanceof Map ? items : new Map()));
    for (const name of new Set([...is.keys(), ...was.keys()])) {
      if (was.has(name) && is.has(name))
        yield* differences(was.get(name), is.get(name), [...place.slice(0, -1), name], "");
      else yield `${[...place.slice(0, -1), name].join(", ")} ${is.has(name) ? "added" : "removed"}`;
    }
  } else if ([old, now].every((value) => value == null || isObject(value)) && (old || now)) {
    for (const name of Object.keys({ ...now, ...old })) {
      const [words, own] = naming(name);
      const next = [...place, place.length ? words.toLowerCase() : words];
      yield* differences(old?.[name], now?.[name], next, name, own ?? unit);
    }
  } else {
    const [was, is] = [old, now].map((value) => spoken(value, key, unit));
    if (was !== is) yield `${place.join(", ")}: ${was} → ${is}`;
  }
}

function windowInWords(window) {
  if (window == null) return "not given";
  const times = Object.values(timesOf(window)).map((time) => time !== null && shortClock(time));
  const [earliest, latest, target] = times;
  const bounds =
    earliest === latest
      ? earliest
      : [earliest && `from ${earliest}`, latest && `until ${latest}`].filter(Boolean).join(" ");
  return [bounds, target && target !== bounds && `due ${target}`].filter(Boolean).join(", ");
}

function spoken(value, key, unit) {
  if (value == null) return "not given";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (isObject(value)) {
    const parts = Object.entries(value).filter(([, part]) => part != null);
    return parts.map(([name, part]) => `${name} ${spoken(part, name, unit)}`).join(", ");
  }
  if (TIMES.test(key) && typeof value === "number") return shortClock(value);
  if (unit === "s" && typeof value === "number") return duration(value);
  return unit ? `${value} ${unit}` : String(value);
}

function isObject(value) {
  return typeof value === "object" && value !== null;
}
