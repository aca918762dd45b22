// The timetable as it is printed: a row for each site and a column for each train, one direction at a time.

import { button, card, el, fill, options } from "./dom.js";
import { siteNames } from "./format.js";
import { passes } from "./hover.js";

const TRAINS_PER_PAGE = 12;

export function timetableCard(scenario, { timetable, meets }, chooseTrain) {
  const names = siteNames(scenario);
  const partners = new Map();
  for (const { site, trains } of meets) {
    for (const [train, other] of [trains, trains.toReversed()]) {
      const key = JSON.stringify([train, site]);
      partners.set(key, [...(partners.get(key) ?? []), other]);
    }
  }
  const pages = ["up", "down"].flatMap((direction) => pagesOf(timetable, direction));
  const menu = el(
    "select",
    { onchange: () => turn(0) },
    options(pages.map(({ label }, index) => [index, label])),
  );
  const sheet = el("div.timetable.scrolls", { tabindex: 0, role: "group", "aria-label": "Times" });

  function cell(train, call) {
    if (!call) return el("td");
    const met = partners.get(JSON.stringify([train.id, call.site]));
    const times = passes(train, call)
      ? el("em", {}, call.departure)
      : [
          call !== train.calls[0] &&
            el("span", { class: call === train.calls.at(-1) ? null : "muted" }, call.arrival),
          call !== train.calls.at(-1) && el("span", {}, call.departure),
        ];
    return el("td", {}, times, met && el("span.met", {}, `× ${met.join(", ")}`));
  }

  function turn(step) {
    menu.selectedIndex = (menu.selectedIndex + step + pages.length) % pages.length;
    const { trains, direction } = pages[menu.selectedIndex];
    const calls = trains.map((train) => new Map(train.calls.map((call) => [call.site, call])));
    const sites = [...names.keys()].filter((site) => calls.some((own) => own.has(site)));
    const heads = trains.map(({ id }) =>
      el(
        "th",
        { scope: "col" },
        button(id, () => chooseTrain(id), { class: "link" }),
      ),
    );
    const rows = (direction === "up" ? sites : sites.reverse()).map((site) =>
      el(
        "tr",
        {},
        el("th", { scope: "row" }, names.get(site)),
        trains.map((train, index) => cell(train, calls[index].get(site))),
      ),
    );
    fill(
      sheet,
      el(
        "table",
        {},
        el("thead", {}, el("tr", {}, el("th", { scope: "col" }, "Site"), heads)),
        el("tbody", {}, rows),
      ),
    );
  }

  turn(0);
  const arrows = [
    button("‹", () => turn(-1), { "aria-label": "Previous trains" }),
    button("›", () => turn(1), { "aria-label": "Next trains" }),
  ];
  const key = el(
    "p.help",
    {},
    "Arrival above departure. A time in ",
    el("em", {}, "italics"),
    " is a pass. × names the train that is met.",
  );
  return card(
    "Timetable",
    [el("label.inline", {}, "Trains", menu), pages.length > 1 && el("span.joined", {}, arrows)],
    sheet,
    key,
  );
}

function pagesOf(timetable, direction) {
  const trains = timetable
    .filter((train) => train.direction === direction)
    .sort((one, other) => one.calls[0].departure_s - other.calls[0].departure_s);
  return Array.from({ length: Math.ceil(trains.length / TRAINS_PER_PAGE) }, (_, index) => {
    const page = trains.slice(index * TRAINS_PER_PAGE, (index + 1) * TRAINS_PER_PAGE);
    const starts = new Set([page[0], page.at(-1)].map(({ calls }) => calls[0].departure.slice(0, -3)));
    return { direction, trains: page, label: `${direction}, leaving ${[...starts].join(" to ")}` };
  });
}
