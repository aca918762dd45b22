// The edits of the track that change several things at once: a new loop, and a new site with its section.

import { openForm } from "../dialog.js";
import { el, options } from "../dom.js";
import { number, siteNames } from "../format.js";
import { isNetwork, sectionEnds } from "../network.js";
import { draft } from "./draft.js";
import { parsedAmount } from "./typed.js";

export function freeId(stem, items) {
  const taken = new Set(items.map((item) => item?.id));
  for (let count = 1; ; count += 1) if (!taken.has(`${stem}${count}`)) return `${stem}${count}`;
}

export function askForLoop(section) {
  const scenario = draft.document;
  const { sites, sections } = scenario.line;
  const names = siteNames(scenario);
  const [from, to] = sectionEnds(scenario, section).map((id) => names.get(id) ?? id);
  const length = Number(sections[section].length_m) || null;
  const id = el("input", { value: freeId("L", sites), required: true });
  const name = el("input");
  const at = amount(Math.round((length ?? 100) / 2));
  const usable = amount();
  const content = [
    el(
      "p",
      {},
      `The section from ${from} to ${to}${length ? `, ${number(length)} m long,` : ""} becomes two.`,
    ),
    el("label", {}, "Id", id),
    el("label", {}, "Name (optional)", name),
    el("label", {}, length ? `Distance from ${from}, m` : `Share of the way from ${from}, %`, at),
    el("label", {}, "Usable length of its track, m (optional)", usable),
    el(
      "p.help",
      {},
      "Speed limits, gradients, works and given running times are shared out between the two.",
    ),
  ];
  return openForm("Add a loop", "Add loop", content, () => {
    const share = parsedAmount(at.value, "The distance") / (length ?? 100);
    if (!(share < 1)) throw new Error(`The loop must lie between ${from} and ${to}.`);
    return draft.edit({
      kind: "add_loop",
      section,
      id: id.value.trim(),
      name: name.value.trim() || null,
      length_m: parsedAmount(usable.value, "The usable length"),
      share,
    });
  });
}

export function askForSite() {
  const scenario = draft.document;
  const { sites = [], sections = [] } = scenario.line ?? {};
  const id = el("input", { value: freeId("S", sites), required: true });
  if (!sites.length) return draft.edit({ kind: "patch", steps: [add("sites/-", { id: id.value })] });
  const name = el("input");
  const joined = el("select", {}, options([...siteNames(scenario)]));
  joined.selectedIndex = joined.length - 1;
  const length = amount(sections.at(-1)?.length_m);
  const speed = amount(sections.at(-1)?.speed_limit_kmh);
  const content = [
    el("label", {}, "Id", id),
    el("label", {}, "Name (optional)", name),
    el("label", {}, "Joined to", joined),
    el("label", {}, "Length of the new section, m", length),
    el("label", {}, "Its speed limit, km/h", speed),
    el(
      "p.help",
      {},
      "Joined to a site in the middle, it starts a branch. For a site between two, add a loop under Sections.",
    ),
  ];
  return openForm("Add a site", "Add site", content, () => {
    const site = { id: id.value.trim(), name: name.value.trim() || undefined };
    if (sites.some((other) => other.id === site.id)) throw new Error(`The id ${site.id} is taken.`);
    const section = {
      length_m: parsedAmount(length.value, "The length"),
      speed_limit_kmh: parsedAmount(speed.value, "The speed limit"),
    };
    return draft.edit({ kind: "patch", steps: joining(scenario, site, joined.value, section) });
  });
}

/** Joining two sections needs a scenario with no errors. A site at the end of the track may be the error, and can always go. */
export function siteRemoval(scenario, index) {
  const { sites, sections = [] } = scenario.line;
  const beside = [...sections.keys()].filter((section) =>
    sectionEnds(scenario, section).includes(sites[index]?.id),
  );
  if (!draft.faults.length || beside.length > 1) return { kind: "remove_site", site: index };
  const places = [...beside.map((section) => `sections/${section}`), `sites/${index}`];
  return { kind: "patch", steps: places.map((place) => ({ op: "remove", path: `/line/${place}` })) };
}

/** A plain line stays one while it only grows at its ends. */
function joining(scenario, site, neighbour, section) {
  const { sites, sections = [] } = scenario.line;
  const plain = !isNetwork(scenario);
  if (plain && neighbour === sites.at(-1).id) return [add("sites/-", site), add("sections/-", section)];
  if (plain && neighbour === sites[0].id) return [add("sites/0", site), add("sections/0", section)];
  const ends = (plain ? sections : []).flatMap((_, index) => {
    const [from, to] = sectionEnds(scenario, index);
    return [add(`sections/${index}/from`, from), add(`sections/${index}/to`, to)];
  });
  return [...ends, add("sites/-", site), add("sections/-", { from: neighbour, to: site.id, ...section })];
}

function add(place, value) {
  return { op: "add", path: `/line/${place}`, value };
}

function amount(value) {
  return el("input", { inputmode: "decimal", value });
}
