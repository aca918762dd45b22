// The timetable as it is printed: a row for each site and a column for each train, one way at a time.

import { button, card, el, fill, options, stepButton } from "./dom.js";
import { siteNames } from "./format.js";
import { passes } from "./hover.js";
import { dayMarks } from "./job/dates.js";
import { isNetwork } from "./network.js";

const TRAINS_PER_PAGE = 12;
const TRAINS_PER_SHEET = 9;

/** A function from a train's id and a site to the trains that it meets there. */
export function meetFinder(meets) {
  const partners = new Map();
  for (const { site, trains } of meets) {
    for (const [train, other] of [trains, trains.toReversed()]) {
      const key = JSON.stringify([train, site]);
      partners.set(key, [...(partners.get(key) ?? []), other]);
    }
  }
  return (train, site) => partners.get(JSON.stringify([train, site])) ?? [];
}

export function timetableCard(scenario, { timetable, meets }, chooseTrain) {
  const pages = pagesOf(scenario, timetable, TRAINS_PER_PAGE);
  const menu = el(
    "select",
    { onchange: () => turn(0) },
    options(pages.map(({ label }, index) => [index, label])),
  );
  const tracks = el("input", { type: "checkbox", onchange: () => turn(0) });
  const sheet = el("div.timetable.scrolls", { tabindex: 0, role: "group", "aria-label": "Times" });
  const [names, met] = [siteNames(scenario), meetFinder(meets)];
  const head = (id) => button(id, () => chooseTrain(id), { class: "link" });

  function turn(step) {
    menu.selectedIndex = (menu.selectedIndex + step + pages.length) % pages.length;
    fill(sheet, grid(pages[menu.selectedIndex], names, met, tracks.checked, head));
  }

  turn(0);
  const arrows = [
    stepButton("‹", () => turn(-1), { "aria-label": "Previous trains" }),
    stepButton("›", () => turn(1), { "aria-label": "Next trains" }),
  ];
  const controls = [
    el("label.inline", {}, tracks, "Show tracks"),
    el("label.inline", {}, "Trains", menu),
    pages.length > 1 && el("span.joined", {}, arrows),
  ];
  return card("Timetable", controls, sheet, key());
}

/** Every train with its tracks, in tables that fit on upright paper. */
export function wholeTimetable(scenario, { timetable, meets }) {
  const [names, met] = [siteNames(scenario), meetFinder(meets)];
  const part = (page) =>
    el("div.timetable.whole.scrolls", {}, el("h3", {}, page.label), grid(page, names, met, true, String));
  return [key(), pagesOf(scenario, timetable, TRAINS_PER_SHEET).map(part)];
}

function key() {
  return el(
    "p.help",
    {},
    "Arrival above departure. A time in ",
    el("em", {}, "italics"),
    " is a pass. × names the train that is met. The track is in a box.",
  );
}

function grid({ trains, sites }, names, met, withTracks, head) {
  const calls = trains.map((train) => new Map(train.calls.map((call) => [call.site, call])));
  const cell = (train, call) => {
    if (!call) return el("td");
    const others = met(train.id, call.site);
    const times = passes(train, call)
      ? [el("em", {}, call.departure)]
      : [
          call !== train.calls[0] &&
            el("span", { class: call === train.calls.at(-1) ? null : "muted" }, call.arrival),
          call !== train.calls.at(-1) && el("span", {}, call.departure),
        ].filter(Boolean);
    if (withTracks)
      times.at(-1).append(" ", el("span.track", { title: "Track" }, call.track_name ?? call.track));
    return el("td", {}, times, others.length > 0 && el("span.met", {}, `× ${others.join(", ")}`));
  };
  const row = (site) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, names.get(site)),
      trains.map((train, index) => cell(train, calls[index].get(site))),
    );
  const { mark, footnotes } = dayMarks(trains);
  const days = (train) => train.days && el("small.days", { title: train.days }, mark(train));
  const heads = trains.map((train) => el("th", { scope: "col" }, head(train.id), days(train)));
  const table = el(
    "table",
    {},
    el("thead", {}, el("tr", {}, el("th", { scope: "col" }, "Site"), heads)),
    el("tbody", {}, sites.filter((site) => calls.some((own) => own.has(site))).map(row)),
  );
  return [table, footnotes];
}

function pagesOf(scenario, timetable, size) {
  return waysOf(scenario, timetable).flatMap(({ name, sites, trains }) => {
    trains.sort((one, other) => one.calls[0].departure_s - other.calls[0].departure_s);
    return Array.from({ length: Math.ceil(trains.length / size) }, (_, index) => {
      const page = trains.slice(index * size, (index + 1) * size);
      const starts = new Set([page[0], page.at(-1)].map(({ calls }) => calls[0].departure.slice(0, -3)));
      return { sites, trains: page, label: `${name}, leaving ${[...starts].join(" to ")}` };
    });
  });
}

/** The trains that can share a table, with its sites in their running order: {name, sites, trains}. */
function waysOf(scenario, timetable) {
  const names = siteNames(scenario);
  const named = (sites, trains) => ({
    name: `${names.get(sites[0])} to ${names.get(sites.at(-1))}`,
    sites,
    trains,
  });
  if (!isNetwork(scenario)) {
    const going = (direction) => timetable.filter((train) => train.direction === direction);
    return [named([...names.keys()], going("up")), named([...names.keys()].reverse(), going("down"))];
  }
  const ways = [];
  for (const train of timetable.toSorted((one, other) => other.calls.length - one.calls.length)) {
    const own = train.calls.map((call) => call.site);
    const holds = ({ sites }) => own.every((site, index) => sites[sites.indexOf(own[0]) + index] === site);
    if (!ways.some(holds)) ways.push(named(own, []));
    ways.find(holds).trains.push(train);
  }
  return ways;
}
