// What a dispatcher can report: each kind's fields, and the item that they make.
//
// A kind starts from what was clicked, any of {train, site, section, time}, and gives {list, controls, item()}.
// `controls` has a labelled control for each field of the item that an error may name. A kind that proposes times has
// `propose(now)`, which is called with the time of the report whenever the user changes that.

import { el, fill, options } from "../dom.js";
import { clock, parseClock } from "../format.js";
import { trainIds } from "../network.js";
import { at } from "./words.js";

/** How long works or a failure are proposed to last. */
const LASTS_S = 1800;
/** How soon an extra train is proposed to leave. */
const READY_IN_S = 600;

export const KINDS = {
  delay: ["A delay", delay],
  actual: ["A time that has happened", actual],
  cancel: ["A cancellation", cancel],
  failure: ["A failed train", failure],
  extra: ["An extra train", extraTrain],
  link: ["A connection to drop", droppedLink],
  meet: ["A meet", meet],
  order: ["An order of trains", order],
  turn: ["A short turn", shortTurn],
  closure: ["A closed section", closure],
  restriction: ["A speed restriction", restriction],
  outage: ["A track out of use", outage],
  clock: ["Only the time now", () => ({ controls: {} })],
};

/** The [kind, words] of those that this railway has any use for. */
export function kindsFor(railway) {
  const kinds = Object.entries(KINDS).filter(([kind]) => kind !== "link" || railway.connections().length);
  return kinds.map(([kind, [words]]) => [kind, words]);
}

export function timeField(label, required = true) {
  const pattern = "\\s*\\d{1,4}:[0-5]\\d(:[0-5]\\d)?\\s*";
  return labelled(label, el("input.time", { pattern, title: "HH:MM or HH:MM:SS", required }));
}

function delay(railway, picked) {
  const { train, site } = trainAtSite(railway, picked);
  const event = menu("Cannot", [
    ["departure", "leave"],
    ["arrival", "arrive"],
  ]);
  const minutes = amount("Minutes more", 5);
  const time = timeField("Before");
  let now = railway.now;
  const propose = (reportedAt = now) => {
    now = reportedAt;
    const planned = railway.call(train.value, site.value)[`${event.value}_s`];
    if (minutes.value) time.value = at(Math.max(planned, now) + minutes.value * 60);
  };
  follow([train, site, event, minutes], () => propose());
  minutes.required = false;
  time.addEventListener("input", () => (minutes.value = ""));
  return {
    list: "delays",
    controls: { train, site, event, minutes, departure: time, arrival: time },
    item: () => ({ train: train.value, site: site.value, [event.value]: text(time) }),
    propose,
  };
}

function actual(railway, picked) {
  const { train, site } = trainAtSite(railway, picked);
  const [arrival, departure] = ["Arrived", "Left"].map((label) => timeField(label, false));
  const track = menu("On track", []);
  follow([train, site], () => {
    const chosen = track.value;
    offer(track, [["", "not said"], ...tracks(railway, site.value)], chosen);
  });
  return {
    list: "actuals",
    controls: { train, site, arrival, departure, track },
    item: () => ({
      train: train.value,
      site: site.value,
      arrival: text(arrival),
      departure: text(departure),
      track: Number(track.value) || undefined,
    }),
    latest: () => Math.max(...[arrival, departure].map((input) => parseClock(input.value) ?? 0)),
  };
}

function cancel(railway, picked) {
  const train = trainMenu(railway, "Train", picked.train);
  return { list: "cancel", controls: { train }, item: () => ({ train: train.value }) };
}

function failure(railway, picked) {
  const train = trainMenu(railway, "Train", picked.train);
  const until = timeField("Stands until");
  const removed = menu("Then it", [
    ["", "runs on"],
    ["yes", "is taken off the line"],
  ]);
  const proposeEnd = proposer(until);
  return {
    list: "failures",
    controls: { train, until, removed },
    // Under the same id, it is news of the same failure, and the train has stood since the first word of it.
    item: () => ({
      id: railway.failureOf(train.value)?.id,
      train: train.value,
      until: text(until),
      removed: Boolean(removed.value),
    }),
    propose: (now) => proposeEnd(wholeMinute(now) + LASTS_S),
  };
}

/** It has the route, the stock and the stops of a published service, and none of its times of day. */
function extraTrain(railway, picked) {
  const { services } = railway.scenario;
  const words = ({ id, from, to }) => `${id}: ${railway.name(from)} to ${railway.name(to)}`;
  const like = menu(
    "Runs like",
    services.map((service, index) => [index, words(service)]),
    services.findIndex((service) => trainIds(service).includes(picked.train)),
  );
  like.parentElement.className = "whole";
  const name = labelled("Name", el("input", { required: true }));
  const departure = timeField("Ready to leave");
  const proposeDeparture = proposer(departure);
  const item = () => {
    const { from, to, via, rolling_stock, passenger, priority, weight, calls = [] } = services[like.value];
    return {
      ...{ id: text(name), from, to, via, rolling_stock, passenger, priority, weight },
      departure: { earliest: text(departure), target: text(departure) },
      calls: calls.map(({ site, dwell_s, run_s, tracks }) => ({ site, dwell_s, run_s, tracks })),
    };
  };
  return {
    list: "extra_services",
    controls: { from: like, id: name, departure },
    item,
    propose: (now) => proposeDeparture(wholeMinute(now) + READY_IN_S),
  };
}

function droppedLink(railway, picked) {
  const links = railway.connections();
  const words = ({ from, to, site }) =>
    `${from} to ${to} at ${railway.name(site)} (${clock(railway.call(to, site).departure_s).slice(0, -3)})`;
  const clicked = links.findIndex(
    ({ from, to, site }) =>
      [from, to].includes(picked.train) && railway.call(to, site).departure_s >= railway.now,
  );
  const link = menu(
    "Connection",
    links.map((each, index) => [index, words(each)]),
    clicked,
  );
  link.parentElement.className = "whole";
  return {
    list: "dropped_links",
    controls: { from: link, to: link, site: link },
    item: () => links[link.value],
  };
}

function meet(railway, picked) {
  const { train, site } = trainAtSite(railway, picked);
  const other = partnerMenu(railway, "Meets", train);
  return {
    list: "meets",
    controls: { train, trains: other, site },
    item: () => ({ trains: [train.value, other.value], site: site.value }),
  };
}

function order(railway, picked) {
  const first = trainMenu(railway, "Train", picked.train);
  const second = partnerMenu(railway, "Goes before", first);
  const section = sectionMenu(railway, picked);
  return {
    list: "orders",
    controls: { first, second, ...stretchControls(section) },
    item: () => ({ first: first.value, second: second.value, ...railway.stretch(Number(section.value)) }),
  };
}

function shortTurn(railway, picked) {
  const { train, site } = trainAtSite(railway, picked);
  const becomes = partnerMenu(railway, "Becomes", train);
  const minutes = amount("Minutes to turn", 5);
  return {
    list: "short_turns",
    controls: { train, site, becomes, min_s: minutes },
    item: () => ({
      train: train.value,
      site: site.value,
      becomes: becomes.value,
      min_s: Math.round(minutes.value * 60),
    }),
  };
}

function closure(railway, picked) {
  const section = sectionMenu(railway, picked);
  const { start, end, times, propose } = period(picked);
  const open = menu("Closes", []);
  follow([section], () => {
    const double = railway.scenario.line.sections[section.value].tracks === 2;
    offer(open, [[0, "all tracks"], ...(double ? [[1, "one track of two"]] : [])]);
    open.parentElement.hidden = !double;
  });
  return {
    list: "closures",
    controls: { ...stretchControls(section), start, end, tracks_open: open },
    item: () => ({ ...railway.stretch(Number(section.value)), ...times(), tracks_open: Number(open.value) }),
    propose,
  };
}

function restriction(railway, picked) {
  const section = sectionMenu(railway, picked);
  const { start, end, times, propose } = period(picked);
  const kmh = amount("Limit, km/h", 40);
  return {
    list: "speed_restrictions",
    controls: { ...stretchControls(section), start, end, kmh },
    item: () => ({ ...railway.stretch(Number(section.value)), ...times(), kmh: Number(kmh.value) }),
    propose,
  };
}

function outage(railway, picked) {
  const site = menu("Site", [...railway.names], picked.site);
  const track = menu("Track", []);
  const { start, end, times, propose } = period(picked);
  follow([site], () => offer(track, tracks(railway, site.value)));
  return {
    list: "track_outages",
    controls: { site, track, start, end },
    item: () => ({ site: site.value, track: Number(track.value), ...times() }),
    propose,
  };
}

function trainAtSite(railway, picked) {
  const train = trainMenu(railway, "Train", picked.train);
  const site = menu("At", []);
  follow([train], () => {
    const label = (call) => `${railway.name(call.site)} (${clock(call.departure_s).slice(0, -3)})`;
    const clicked = train.value === picked.train && railway.call(train.value, picked.site);
    const choices = railway.calls(train.value).map((call) => [call.site, label(call)]);
    offer(site, choices, (clicked || railway.nextCall(train.value)).site);
  });
  return { train, site };
}

function trainMenu(railway, label, chosen) {
  return menu(label, named(railway.trains()), chosen);
}

function partnerMenu(railway, label, train) {
  const other = menu(label, []);
  follow([train], () =>
    offer(
      other,
      named(railway.trains().filter((id) => id !== train.value)),
      railway.nextPartner(train.value),
    ),
  );
  return other;
}

function sectionMenu(railway, picked) {
  const choices = railway.scenario.line.sections.map((_, index) => [
    index,
    railway.stretchName(railway.stretch(index)),
  ]);
  const section = menu("Section", choices, picked.section);
  section.parentElement.className = "whole";
  return section;
}

function stretchControls(section) {
  return { section, from: section, to: section };
}

function period(picked) {
  const [start, end] = [timeField("Start"), timeField("End")];
  const [proposeStart, proposeEnd] = [start, end].map(proposer);
  const fitEnd = () => parseClock(start.value) !== null && proposeEnd(parseClock(start.value) + LASTS_S);
  start.addEventListener("input", fitEnd);
  const propose = (now) => {
    proposeStart(wholeMinute(Math.max(now, picked.time ?? 0)));
    fitEnd();
  };
  return { start, end, propose, times: () => ({ start: text(start), end: text(end) }) };
}

/** A function that puts a time into this box, unless the user has typed one. */
function proposer(input) {
  let typed = false;
  input.addEventListener("input", () => (typed = true));
  return (seconds) => {
    if (!typed) input.value = at(seconds);
  };
}

function wholeMinute(seconds) {
  return Math.ceil(seconds / 60) * 60;
}

function tracks(railway, site) {
  return railway.tracks(site).map((name, index) => [String(index + 1), name]);
}

function named(ids) {
  return ids.map((id) => [id, id]);
}

function menu(label, choices, chosen) {
  return labelled(label, offer(el("select"), choices, chosen));
}

function offer(select, choices, chosen) {
  fill(select, options(choices));
  select.selectedIndex = Math.max(
    0,
    choices.findIndex(([value]) => value === chosen),
  );
  return select;
}

function amount(label, value) {
  return labelled(label, el("input.amount", { type: "number", min: 0, step: "any", value, required: true }));
}

/** The control, which now has its label as its parent. */
function labelled(label, control) {
  el("label", {}, label, control);
  return control;
}

function text(input) {
  return input.value.trim() || undefined;
}

/** Do this now, and again whenever one of the controls changes. */
function follow(controls, update) {
  for (const control of controls) control.addEventListener("input", update);
  update();
}
