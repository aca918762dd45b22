// How two scenarios differ, and how two timetables do, in a planner's words.

import { clock, counted, duration, siteNames } from "../format.js";
import { sectionEnds } from "../network.js";
import { naming } from "../scenario/schema.js";

const NOUNS = {
  sites: "Site",
  sections: "Section",
  services: "Train",
  rolling_stock: "Rolling stock",
  calls: "call at",
  links: "Link",
  closures: "Closure",
  speed_restrictions: "Speed restriction",
  track_outages: "Track outage",
  orders: "Order",
  meets: "Meet",
  objective: "Objective level",
};
const TIMETABLES = ["baseline", "fixed", "previous_plan", "situation"];
const TIMES = /^(departure|arrival|earliest|latest|target|start|end)$/;

/** A sentence for each difference. */
export function scenarioChanges(before, after) {
  const [parted, joined] = [partedServices(before, after), partedServices(after, before)];
  const [old, now] = [before, after].map((scenario) => keyed(without(scenario, [...parted, ...joined])));
  const regrouped = [
    ...parted.map((id) => `Service ${id} is parted into single trains, each with a departure of its own`),
    ...joined.map((id) => `The single trains of ${id} are one service`),
  ];
  const given = TIMETABLES.filter((key) => JSON.stringify(before[key]) !== JSON.stringify(after[key])).map(
    (key) => `${naming(key)[0]} ${before[key] ? (after[key] ? "changed" : "removed") : "added"}`,
  );
  return [...regrouped, ...differences(old, now, [], ""), ...given];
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
  const names = siteNames(scenario);
  const site = (id) => names.get(id) ?? id;
  const titles = {
    sites: ({ id }) => id,
    sections: (_, index) => sectionEnds(scenario, index).join(" – "),
    links: (link) => `${link.from} to ${link.to} at ${site(link.site)}`,
    meets: (meet) => `of ${meet.trains.join(" and ")}`,
    orders: (order) => `of ${order.first} and ${order.second}`,
  };
  const title = (key, item, index) =>
    titles[key]?.(item, index) ??
    item.id ??
    item.section ??
    (item.from ? `${site(item.from)} – ${site(item.to)}` : (site(item.site) ?? index + 1));
  const convert = (value, key) => {
    if (!isObject(value)) return value;
    if (!Array.isArray(value)) {
      return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, convert(item, name)]));
    }
    if (!value.every(isObject)) return value.join(", ");
    const items = new Map();
    value.forEach((item, index) => {
      const name = `${NOUNS[key] ?? naming(key)[0].toLowerCase()} ${title(key, item, index)}`;
      items.set(items.has(name) ? `${name} (${index + 1})` : name, convert(item));
    });
    return items;
  };
  const { line, $schema, ...rest } = scenario;
  for (const key of TIMETABLES) delete rest[key];
  return convert({ ...line, ...rest });
}

function* differences(old, now, place, key, unit) {
  if (old instanceof Map || now instanceof Map) {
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

function spoken(value, key, unit) {
  if (value == null) return "not given";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (isObject(value)) {
    const parts = Object.entries(value).filter(([, part]) => part != null);
    return parts.map(([name, part]) => `${name} ${spoken(part, name, unit)}`).join(", ");
  }
  if (TIMES.test(key) && typeof value === "number") return clock(value).replace(/:00$/, "");
  return unit ? `${value} ${unit}` : String(value);
}

function isObject(value) {
  return typeof value === "object" && value !== null;
}

/** Each is {kind, train, message}: the meets first, then the trains, those that change most first. */
export function timetableChanges(before, after, names) {
  const [old, now] = [before, after].map(
    ({ timetable }) => new Map(timetable.map((train) => [train.id, train])),
  );
  const [oldMeets, meets] = [before, after].map(meetSites);
  const places = (sites) => sites.map((site) => names.get(site) ?? site).join(" and ");
  const moved = [...new Set([...meets.keys(), ...oldMeets.keys()])].flatMap((pair) => {
    const trains = JSON.parse(pair);
    const [was, is] = [oldMeets, meets].map((each) => each.has(pair) && places(each.get(pair)));
    if (was === is || !trains.every((id) => old.has(id) && now.has(id))) return [];
    const [kind, words] = !was
      ? ["New meet", `now meet at ${is}`]
      : is
        ? ["Meet moved", `meet at ${is}, not ${was}`]
        : ["Meet dropped", `no longer meet at ${was}`];
    return [{ kind, train: trains[0], message: `${trains.join(" and ")} ${words}` }];
  });
  const only = (one, other, kind, words) =>
    [...one.keys()]
      .filter((id) => !other.has(id))
      .map((train) => ({ kind, train, message: `${train} ${words}` }));
  const retimed = [...now.values()]
    .flatMap((train) => (old.has(train.id) ? retiming(old.get(train.id), train) : []))
    .sort((one, other) => other.size - one.size);
  return [
    ...only(now, old, "New train", "is new"),
    ...only(old, now, "Train gone", "no longer runs"),
    ...moved,
    ...retimed,
  ];
}

function meetSites({ meets }) {
  const sites = new Map();
  for (const { site, trains } of meets) {
    const pair = JSON.stringify(trains.toSorted());
    sites.set(pair, [...(sites.get(pair) ?? []), site]);
  }
  return sites;
}

function retiming(old, now) {
  const change = { kind: "Retimed", train: now.id };
  if ([0, -1].some((end) => old.calls.at(end).site !== now.calls.at(end).site)) {
    return [
      { ...change, kind: "Rerouted", size: Number.MAX_VALUE, message: `${now.id} starts or ends elsewhere` },
    ];
  }
  const leaves = now.calls[0].departure_s - old.calls[0].departure_s;
  const arrives = now.calls.at(-1).arrival_s - old.calls.at(-1).arrival_s;
  const was = new Map(old.calls.map((call) => [call.site, call]));
  const between = now.calls.slice(1, -1).filter(({ site, arrival_s, departure_s }) => {
    const call = was.get(site);
    return call && (call.arrival_s !== arrival_s || call.departure_s !== departure_s);
  });
  const by = (seconds, less, more) => `${duration(Math.abs(seconds))} ${seconds < 0 ? less : more}`;
  const words = [
    leaves && `leaves ${by(leaves, "earlier", "later")}`,
    arrives !== leaves && `takes ${by(arrives - leaves, "less", "longer")}`,
    !leaves &&
      !arrives &&
      between.length &&
      `has other times at ${counted(between.length, "site")} on its way`,
  ].filter(Boolean);
  const size = Math.abs(leaves) + Math.abs(arrives - leaves);
  return words.length ? [{ ...change, size, message: `${now.id} ${words.join(" and ")}` }] : [];
}
