// The forms beside the text: a tab for each part of a scenario.

import { getJson } from "../api.js";
import { button, el, fill } from "../dom.js";
import { counted } from "../format.js";
import { pointerKeys } from "../json.js";
import { isNetwork, sectionEnds, trackNames, trainIds } from "../network.js";
import { describe, report } from "../notice.js";
import { freshCalendar } from "./calendar-fields.js";
import { Changes } from "./changes.js";
import { draft } from "./draft.js";
import { field, list } from "./fields.js";
import { placeName, withPlaceNames } from "./places.js";
import { preview } from "./preview.js";
import { label, shapeOf } from "./schema.js";
import { newDeparture, timingInWords } from "./timing.js";
import { askForLoop, askForSite, freeId, siteRemoval } from "./track-dialogs.js";

const TABS = {
  Sites: ["/line/sites"],
  Sections: ["/line/sections"],
  Trains: ["/services"],
  Calendars: ["/calendars"],
  "Rolling stock": ["/rolling_stock"],
  Links: ["/links"],
  Works: ["/closures", "/speed_restrictions", "/track_outages", "/orders", "/meets"],
  Rules: ["/rules", "/primary_delays"],
  Goal: ["/name", "/objective", "/solver", "/baseline", "/fixed"],
  Picture: [],
};
const GIVEN = { baseline: "is the baseline to compare with", fixed: "is fixed" };
const NEEDED_ID = /^\/(line\/sites|rolling_stock|calendars|services)\/\d+\/id$/;
const MOST_NAMES = 2000;

export class Forms {
  changes = new Changes();
  #shape;
  #tab = "Sites";
  #built = "";
  #parts = [];
  #tabs = Object.keys(TABS).map((name) => button(name, () => this.open(name), { role: "tab" }));
  #panel = el("div.panel", { role: "tabpanel" });
  #given = el("div.given");
  #help = el("p.help.field-help");
  #instead = el("div.instead");
  #body = el(
    "div.form-body",
    { hidden: true },
    el("div.tabs", { role: "tablist" }, this.#tabs),
    this.changes.element,
    this.#panel,
    this.#help,
  );
  element = el("div.forms", { onfocusin: ({ target }) => this.#explain(target) }, this.#instead, this.#body);

  constructor() {
    draft.addEventListener("reading", () => this.#show().catch(report));
  }

  /** With no value, the field is left out. */
  set(path, value) {
    if (value === undefined && NEEDED_ID.test(path)) {
      return this.refuse(path, "other parts name it by its id. Type the new id over the old one.");
    }
    return this.changes.make(path, patch({ op: value === undefined ? "remove" : "replace", path, value }));
  }

  refuse(path, cause) {
    this.changes.refuse(path, cause);
  }

  add(path, value) {
    return this.changes.make(path, patch({ op: "add", path: `${path}/-`, value }));
  }

  /**
   * Items are known by their places, so nothing else can be changed until the later ones have moved up.
   * @param {object} [edit]
   */
  async remove(path, edit = patch({ op: "remove", path })) {
    const [focused, list] = [document.activeElement, document.activeElement.closest(".list")];
    this.#panel.inert = true;
    await this.changes.make(path, edit);
    this.#panel.inert = false;
    if (list && !document.activeElement.matches("input, textarea")) {
      const adder = list.querySelector(":scope > .controls > :last-child");
      (focused.isConnected ? focused : adder).focus({ preventScroll: true });
    }
  }

  valueAt(path) {
    return pointerKeys(path).reduce((value, key) => value?.[key], draft.document);
  }

  /**
   * The [id, label] pairs that a field may name, or nothing if it names none. With `open`, it may name others.
   * @returns {any[] & {open?: boolean}}
   */
  choices(path) {
    /** @returns {any[]} */
    const ids = (at) => this.#items(at).flatMap(({ id }) => (id == null ? [] : [[id, id]]));
    const sites = () => this.#items("/line/sites").map(({ id, name }) => [id, name || id]);
    /** @returns {any[]} */
    const trains = () =>
      this.#items("/services")
        .flatMap((service) => trainIds(service, MOST_NAMES))
        .slice(0, MOST_NAMES)
        .map((id) => [id, id]);
    if (/^\/links\/\d+\/(from|to)$/.test(path)) {
      return Object.assign([...new Map([...ids("/services"), ...trains()])], { open: true });
    }
    if (/\/(first|second|(trains|exempt)\/\d+)$/.test(path)) return Object.assign(trains(), { open: true });
    const [, joined] = /^\/line\/sites\/(\d+)\/tracks\/\d+\/(from|to)\/\d+$/.exec(path) ?? [];
    if (joined) return this.#neighbours(this.valueAt(`/line/sites/${joined}`));
    const [, entry] = /^(.*\/calls\/\d+|\/track_outages\/\d+)\/(tracks\/\d+|track)$/.exec(path) ?? [];
    if (entry) return this.#tracksAt(this.valueAt(`${entry}/site`));
    if (/\/(from|to|site)$/.test(path)) return sites();
    if (/\/via\/\d+$/.test(path)) return [...sites(), ...ids("/line/sections")];
    if (path.endsWith("/calendar")) return ids("/calendars");
    if (path.endsWith("/section")) return ids("/line/sections");
    return path.endsWith("/rolling_stock") ? ids("/rolling_stock") : undefined;
  }

  /** How a list is laid out, and what a new item of it starts as. */
  layout(path) {
    const site = (index) => this.#items("/line/sites").at(index)?.id ?? "";
    const service = (index) => this.#items("/services").at(index)?.id ?? "";
    const train = (index) => this.choices("/first").at(index)?.[0] ?? "";
    const stretch = () => ({ from: site(0), to: site(1) });
    const hours = { start: "06:00", end: "07:00" };
    const dated = this.#items("/calendars").length ? ["calendar"] : [];
    const layouts = {
      calendars: () => ({
        noun: "a calendar",
        main: ["id", "days", "start", "end"],
        fresh: (items) => freshCalendar(freeId("days", items), items),
      }),
      also: () => ({ noun: "a further date" }),
      except: () => ({ noun: "a date to leave out" }),
      sites: () => ({
        noun: "a site",
        dense: true,
        main: ["id", "name", "type", "tracks", "dwell_s"],
        listing: { key: "tracks", words: "List tracks", start: (at, own) => this.#listTracks(at, own) },
        add: () => askForSite().catch(report),
        remove: (index) => this.remove(`${path}/${index}`, siteRemoval(draft.document, index)),
      }),
      tracks: () =>
        path.startsWith("/line/")
          ? { noun: "a track", dense: true, main: ["name", "platform_m", "turnout_kmh", "extra_s"] }
          : { noun: "a track" },
      from: () => ({ noun: "a way in" }),
      to: () => ({ noun: "a way out" }),
      sections: () => this.#sectionLayout(stretch),
      services: () => ({
        noun: "a train",
        main: ["id", "from", "to", "rolling_stock", "departure", "count", "interval_s", ...dated],
        hidden: ["part_of", "under_way_s", "flying_start_s"],
        summary: timingInWords,
        fresh: (items) => ({
          id: freeId("T", items),
          from: site(0),
          to: site(-1),
          rolling_stock: this.#items("/rolling_stock")[0]?.id,
          departure: newDeparture(6 * 3600),
        }),
      }),
      calls: () => ({ noun: "a call", main: ["site", "dwell_s", "run_s"] }),
      rolling_stock: () => ({
        noun: "a kind of train",
        main: ["id", "max_speed_kmh", "acceleration_mps2", "braking_mps2", "mass_t"],
        fresh: (items) => ({
          id: freeId("unit", items),
          max_speed_kmh: 100,
          acceleration_mps2: 0.7,
          braking_mps2: 0.7,
        }),
      }),
      links: () => ({
        noun: "a link",
        about:
          "The second train leaves the site at least so long after the first has arrived. In a turnaround, they are one vehicle.",
        dense: true,
        main: ["from", "to", "site", "min_s", "turnaround"],
        summary: (link) => portionsInWords(link, this.#items("/links")),
        actions: (index) => [
          button("Split", () => this.#addPortion(index, "to"), {
            title: "Another train that this one forms",
          }),
          button("Join", () => this.#addPortion(index, "from"), {
            title: "Another train that forms the next",
          }),
        ],
        fresh: () => ({ from: service(0), to: service(-1), site: this.#items("/services")[0]?.to ?? "" }),
      }),
      closures: () => ({
        noun: "a closure",
        main: ["from", "to", "start", "end", ...dated],
        fresh: () => ({ ...stretch(), ...hours }),
      }),
      speed_restrictions: () => ({
        noun: "a speed restriction",
        main: ["from", "to", "start", "end", "kmh", ...dated],
        fresh: () => ({ ...stretch(), ...hours, kmh: 40 }),
      }),
      track_outages: () => ({ noun: "an outage", main: ["site", "start", "end", "tracks", ...dated] }),
      orders: () => ({
        noun: "an order",
        main: ["first", "second", "from", "to"],
        fresh: () => ({ first: train(0), second: train(-1), ...stretch() }),
      }),
      meets: () => ({
        noun: "a meet",
        main: ["site", "trains"],
        fresh: () => ({ trains: [train(0), train(-1)], site: site(1) }),
      }),
      objective: () => ({
        noun: "a level",
        summary: (level) => (level === this.#items(path)[0] ? givingUpInWords(draft.document, level) : ""),
        fresh: () => ({ travel_time: 1 }),
      }),
    };
    return layouts[path.split("/").at(-1)]?.() ?? {};
  }

  #sectionLayout(stretch) {
    const main = ["length_m", "speed_limit_kmh", "tracks"];
    const title = (index) => {
      const names = new Map(this.choices("/site"));
      return sectionEnds(draft.document, index)
        .map((id) => names.get(id) ?? id ?? "?")
        .join(" – ");
    };
    const shared = {
      dense: true,
      main,
      title,
      actions: (index) => button("Add a loop", () => askForLoop(index)),
    };
    return this.#isNetwork()
      ? { ...shared, noun: "a section", fresh: stretch }
      : { ...shared, hidden: ["from", "to"], add: null, remove: null };
  }

  /** Makes a link a turnaround, and adds one like it to or from another train that starts or ends at its site. */
  async #addPortion(index, end) {
    const [links, path] = [this.#items("/links"), `/links/${index}`];
    const link = { ...links[index], turnaround: true };
    const linked = links.filter((each) => each.turnaround || each === links[index]).map((each) => each[end]);
    const site = this.#items("/line/sites").find(({ id, name }) => [id, name].includes(link.site));
    const there = (service) =>
      [site?.id, site?.name ?? site?.id].includes(service[end === "to" ? "from" : "to"]);
    const other = this.#items("/services").find((service) => there(service) && !linked.includes(service.id));
    if (!other) {
      const cause = `no other train ${end === "to" ? "starts" : "ends"} at ${link.site}. Add it under Trains first.`;
      return this.refuse(`${path}/${end}`, cause);
    }
    const steps = [
      { op: "add", path: `${path}/turnaround`, value: true },
      { op: "add", path: "/links/-", value: { ...link, [end]: other.id } },
    ];
    return this.changes.make(path, { kind: "patch", steps });
  }

  /** The same tracks and platforms as the count has. */
  #listTracks(path, site) {
    const value = trackNames(site).map((_, index) =>
      index >= (site.platforms ?? Infinity) ? { platform_m: 0 } : {},
    );
    const steps = [
      { op: "remove", path: `${path}/platforms` },
      { op: "replace", path: `${path}/tracks`, value },
    ];
    return this.changes.make(`${path}/tracks`, { kind: "patch", steps });
  }

  /** The sites next to one, and the sections that lead to them if they have ids. */
  #neighbours(site) {
    const names = new Map(this.choices("/site"));
    const pairs = this.#items("/line/sections").flatMap(({ id }, index) => {
      const ends = sectionEnds(draft.document, index);
      const other = ends.includes(site?.id) && ends.find((end) => end !== site.id);
      return other ? [[other, names.get(other) ?? other], ...(id ? [[id, `section ${id}`]] : [])] : [];
    });
    return [...new Map(/** @type {any[]} */ (pairs))];
  }

  /** By name where they have one, which still holds when tracks are added before it. */
  #tracksAt(name) {
    const site = this.#items("/line/sites").find((each) => each.id === name || each.name === name);
    return trackNames(site ?? {}).map((each, index) => [site?.tracks?.[index]?.name ?? index + 1, each]);
  }

  #isNetwork() {
    return Boolean(draft.document.line) && isNetwork(draft.document);
  }

  #items(path) {
    const items = this.valueAt(path);
    return Array.isArray(items) ? items.filter((item) => item && typeof item === "object") : [];
  }

  open(name) {
    this.#tab = name;
    this.#help.textContent = "";
    this.#show().catch(report);
    this.#panel.scrollTop = 0;
  }

  async #show() {
    if (draft.document && !this.#shape) {
      const schema = await getJson("web/schema");
      this.#shape = shapeOf(schema, schema.$defs);
    }
    const readable = Boolean(draft.document);
    fill(this.#instead, !readable && this.#why());
    this.#body.hidden = !readable;
    if (!readable) return;
    const wanted = `${this.#tab} ${this.#isNetwork()} ${this.#items("/calendars").length > 0}`;
    if (this.#built !== wanted) this.#build();
    this.#built = wanted;
    for (const { path, update } of this.#parts) update(this.valueAt(path));
    fill(
      this.#given,
      Object.keys(GIVEN).map((key) => this.#givenTimetable(key)),
    );
    this.#showFaults();
  }

  #why() {
    if (draft.failure) {
      const again = button(draft.failure.status === 401 ? "Give a key" : "Try again", () => draft.read(true));
      return [el("p", {}, `The forms cannot be shown. ${describe(draft.failure)}`), again];
    }
    const [fault] = draft.faults;
    return el("p", {}, fault ? `The forms return once the text can be read. It ${fault.message}` : "");
  }

  #build() {
    const paths = TABS[this.#tab];
    this.#parts = paths.flatMap((path) => {
      const shape = pointerKeys(path).reduce((outer, key) => outer?.fields[key], this.#shape);
      if (!shape || path.slice(1) in GIVEN) return [];
      if (paths.length > 1) return [{ ...field(this, shape, path), path }];
      const { element, update } = list(this, shape, path);
      const about = el("p.help.about", {}, this.layout(path).about ?? shape.item.about, " ", shape.help);
      return [{ element: el("div", { "data-path": path }, about, element), update, path }];
    });
    if (!paths.length) this.#parts = [preview()];
    fill(
      this.#panel,
      this.#parts.map(({ element }) => element),
      this.#tab === "Goal" && this.#given,
    );
    this.#panel.ariaLabel = this.#tab;
  }

  #givenTimetable(key) {
    const given = draft.document[key];
    if (given == null) return null;
    const what = Array.isArray(given) ? `A timetable of ${counted(given.length, "train")}` : "A timetable";
    const words = given === "first_come_first_served" ? "First come, first served" : what;
    const path = `/${key}`;
    // Its trains have no form, so one that is in error is listed, and can be taken out.
    const faulty = new Set(
      draft.faults.filter((fault) => within(fault.path, path)).map((fault) => pointerKeys(fault.path)[1]),
    );
    const train = (index) => {
      const remove = button("Take it out", () => this.remove(`${path}/${index}`));
      const name = el("strong", {}, placeName(`${path}/${index}`, draft.document));
      return el("div.row", { "data-path": `${path}/${index}` }, el("div.controls", {}, name, remove));
    };
    return el(
      "div.group",
      { "data-path": path },
      el(
        "p.controls",
        {},
        `${words} ${GIVEN[key]}.`,
        button("Remove it", () => this.remove(path)),
      ),
      [...faulty].filter((index) => index !== undefined).map(train),
    );
  }

  /** Each at its field if that is in view, else at the nearest thing around it that is. */
  #showFaults() {
    for (const old of this.#panel.querySelectorAll("p.fault")) old.remove();
    for (const old of this.#panel.querySelectorAll("[aria-invalid]")) old.ariaInvalid = null;
    for (const tab of this.#tabs) {
      const count = draft.faults.filter(({ path }) =>
        TABS[tab.textContent].some((at) => within(path, at)),
      ).length;
      tab.ariaSelected = String(tab.textContent === this.#tab);
      tab.classList.toggle("faulty", count > 0);
      tab.title = count ? counted(count, "error") : "";
    }
    const places = [...this.#panel.querySelectorAll("[data-path]")];
    for (const { path, message } of draft.faults) {
      const place = places.findLast(({ dataset }) => within(path, dataset.path));
      if (!place) continue;
      if (place.matches("input, select, .joined, .timing")) {
        for (const each of [place, ...place.querySelectorAll("input")]) each.ariaInvalid = "true";
      }
      const home = place.closest(".row, .group, .panel > *");
      const keys = pointerKeys(path.slice(home.dataset.path?.length ?? 0));
      const name = keys.map((key) => (/^\d+$/.test(key) ? Number(key) + 1 : label(key))).join(" › ");
      home.append(
        el("p.fault", {}, [name, withPlaceNames(message, draft.document)].filter(Boolean).join(": ")),
      );
    }
  }

  #explain(control) {
    const around = control.closest(".field");
    const help = around && !around.querySelector("small") && around.dataset.help;
    fill(this.#help, help && [el("strong", {}, around.firstChild.textContent), " ", help]);
  }
}

function patch(step) {
  return { kind: "patch", prune: true, steps: [step] };
}

function within(path, outer) {
  return `${path}/`.startsWith(`${outer}/`);
}

/** Service is given up only if it has a cost and the first level counts that, so say when one of the two is missing. */
function givingUpInWords({ rules, services, links }, level) {
  const priced = [rules, services, links]
    .flat()
    .some((part) => part?.missed_stop_s != null || part?.missed_s != null);
  if (priced === Boolean(level.lost_service)) return "";
  return priced
    ? "Lost service has no weight here, so only a re-plan may cancel or turn trains."
    : "Lost service has no cost yet, so every train runs. Give the cost of a missed stop under Rules.";
}

/** What a turnaround is part of, if that is a split or a join. */
function portionsInWords(link, links) {
  const sharing = (end) =>
    links.filter((each) => each.turnaround && link.turnaround && each[end] === link[end]);
  const [onward, feeders] = [sharing("from").map(({ to }) => to), sharing("to").map(({ from }) => from)];
  return [
    onward.length > 1 && `${link.from} splits into ${onward.join(" and ")}, on one track.`,
    feeders.length > 1 && `${feeders.join(" and ")} join as ${link.to}, on one track.`,
  ]
    .filter(Boolean)
    .join(" ");
}
