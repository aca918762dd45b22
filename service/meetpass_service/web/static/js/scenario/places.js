// What a planner calls the parts of a scenario: "Site B › Dwell › Max" for /line/sites/1/dwell_s/max.

import { pointerKeys } from "../json.js";
import { sectionEnds } from "../network.js";
import { naming } from "./schema.js";

const NOUNS = {
  sites: "Site",
  sections: "Section",
  services: "Train",
  rolling_stock: "Rolling stock",
  calendars: "Calendar",
  calls: "Call at",
  links: "Link",
  closures: "Closure",
  speed_restrictions: "Speed restriction",
  track_outages: "Track outage",
  orders: "Order",
  meets: "Meet",
  objective: "Objective level",
  fixed: "Fixed train",
  baseline: "Baseline train",
};

/** An item of the list `key`, by what tells it from the others. The scenario need not be valid. */
export function itemName(scenario, key, item, index) {
  const sites = Array.isArray(scenario?.line?.sites) ? scenario.line.sites : [];
  const site = (id) => sites.find((each) => each?.id === id)?.name || id;
  const titles = {
    sections: () => sectionEnds(scenario, index).join(" – "),
    links: () => `${item.from} to ${item.to} at ${site(item.site)}`,
    meets: () => `of ${[item.trains].flat().join(" and ")}`,
    orders: () => `of ${item.first} and ${item.second}`,
  };
  const title = () =>
    titles[key]?.() ??
    item.id ??
    item.section ??
    (item.from ? `${site(item.from)} – ${site(item.to)}` : item.site && site(item.site));
  return `${NOUNS[key] ?? naming(key)[0]} ${(item && title()) ?? index + 1}`;
}

/** With no scenario, items are known by their numbers. */
export function placeName(path, scenario = null) {
  const parts = [];
  let [value, before] = [scenario, ""];
  for (const key of pointerKeys(path)) {
    value = value?.[key];
    if (/^\d+$/.test(key)) parts.splice(-1, 1, itemName(scenario, before, value, Number(key)));
    else if (before === "line") parts.splice(-1, 1, naming(key)[0]);
    else parts.push(naming(key)[0]);
    before = key;
  }
  return parts.join(" › ");
}

/** A message of the service, with a name in place of each path. */
export function withPlaceNames(message, scenario = null) {
  return message.replace(/(?<=^| )\/[a-z_]+(\/\w+)+/g, (path) => placeName(path, scenario));
}
