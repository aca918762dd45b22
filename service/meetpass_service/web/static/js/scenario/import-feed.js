// A GTFS feed: the user chooses its routes and a day or a period, and then accepts or corrects the track that is inferred.

import { el, options } from "../dom.js";
import { counted, number } from "../format.js";
import { draft } from "./draft.js";
import { asDraft, prepareInDialog, readImport } from "./import-requests.js";

export async function importFeed(file) {
  const { routes } = await readImport("gtfs/routes", file);
  const words = ({ id, short_name: short, long_name: long }) => [short, long].filter(Boolean).join(" ") || id;
  const byRail = routes.toSorted((one, other) => Number(other.mode === "rail") - Number(one.mode === "rail"));
  const list = checklist(
    "Routes",
    byRail.map((route) => [route.id, words(route), `${route.mode} · ${counted(route.trips, "trip")}`]),
  );
  const day = el("input", { type: "date", required: true });
  const period = periodChoice(day);
  const propose = () => {
    const { first_date: first, last_date: last } = routes.find(({ id }) => id === list.ticked()[0]) ?? {};
    const today = new Date().toISOString().slice(0, 10);
    period.propose(first, last);
    if (first && !(first <= day.value && day.value <= last))
      day.value = first <= today && today <= last ? today : first;
  };
  if (routes.length === 1) list.element.querySelector("[type=checkbox]").checked = true;
  list.element.addEventListener("change", propose);
  propose();
  const more = furtherChoices(routes.some(({ mode }) => mode !== "rail"));
  const query = () => [...list.ticked().map((id) => ["route", id]), ...period.query(), ...more.query()];
  const content = [
    el("p", {}, "Tick the routes that make up the line."),
    list.element,
    period.element,
    more.element,
  ];
  const inferred = await prepareInDialog(`Import ${file.name}`, "Next", content, (signal) => {
    if (!list.ticked().length) throw new Error("Tick at least one route.");
    return readImport("gtfs", file, query(), signal);
  });
  const prepared = inferred && (await chooseTrack(file, query(), inferred));
  if (prepared) draft.open(prepared.text, prepared.file);
  return prepared;
}

/** One day's trips, or those of a period with their calendars. */
function periodChoice(day) {
  const [from, to] = [0, 1].map(() => el("input", { type: "date" }));
  const whole = el("input", { type: "checkbox", onchange: () => show() });
  const [one, both] = [
    el("div", {}, el("label", {}, "Day", day)),
    el("div", {}, el("div.controls.period", {}, el("label", {}, "From", from), el("label", {}, "Until", to))),
  ];
  const show = () => {
    one.hidden = whole.checked;
    both.hidden = !whole.checked;
    day.required = !whole.checked;
    from.required = whole.checked;
  };
  show();
  let proposed = "";
  const propose = (first = "", last = "") => {
    if (proposed !== (proposed = first + last)) [from.value, to.value] = [first ?? "", last ?? ""];
  };
  const query = () =>
    whole.checked
      ? [
          ["from_date", from.value],
          ["to_date", to.value || null],
        ]
      : [["date", day.value]];
  const words = "Take a period, with a calendar for each train";
  return {
    element: el("div.stack.import", {}, one, both, el("label.inline", {}, whole, words)),
    propose,
    query,
  };
}

/** Which trains to take, and how. The track that is inferred depends on these. */
function furtherChoices(hasOtherModes) {
  const fates = [
    ["fixed", "keep their times"],
    ["plan", "are planned too"],
    ["omit", "are left out"],
  ];
  const others = el("select", {}, options(fates));
  const omitted = el("input", { placeholder: "Their numbers or ids, with commas between" });
  const [retime, allModes] = [el("input", { type: "checkbox" }), el("input", { type: "checkbox" })];
  const element = el(
    "div.stack.import",
    {},
    el("label", {}, "Trains of other routes on this track", others),
    el("label", {}, "Trips to leave out (optional)", omitted),
    el("label.inline", {}, retime, "Trains may leave earlier than published"),
    hasOtherModes && el("label.inline", {}, allModes, "Take buses and other vehicles for trains"),
  );
  const query = () => [
    ["other_routes", others.value],
    ...omitted.value.split(",").map((trip) => ["omit_trip", trip.trim() || null]),
    ["retime", retime.checked],
    ["all_modes", allModes.checked],
  ];
  return { element, query };
}

/** Shows the track that the timetable needs. A user who knows better ticks the stops that have loops instead. */
function chooseTrack(file, query, inferred) {
  const stops = inferred.scenario.line.sites.filter(({ type }) => type !== "loop");
  const passing = stops.filter(({ type, tracks }) => type !== "halt" || tracks > 1).map(({ id }) => id);
  const loops = checklist(
    "Stops",
    stops.map(({ id, name }) => [id, name || id]),
    passing,
  );
  const [keep, byHand] = [true, false].map((checked) =>
    el("input", { type: "radio", name: "track", checked }),
  );
  loops.element.querySelector(".choices").addEventListener("change", () => byHand.click());
  const findings = inferred.notes.filter((note) => /^(inferred|the search for) /.test(note));
  const finding = (note) => {
    const [what, ...trains] = note.replace(/^inferred /, "").split(": ");
    const evidence = trains.join(": ");
    return el("li", {}, what, evidence && el("small.muted", { title: evidence }, evidence));
  };
  const content = el(
    "div.stack.import",
    {},
    el(
      "p",
      {},
      "A feed does not say where trains can pass each other. This track is inferred from its timetable:",
    ),
    el("ul.inferred", { "aria-label": "Inferred track", tabindex: 0 }, findings.map(finding)),
    el("label.inline", {}, keep, "Use this track. It can be corrected under Sites and Sections."),
    el("label.inline", {}, byHand, "Use single track, with loops only at the stops that are ticked"),
    loops.element,
  );
  return prepareInDialog("Where can trains meet?", "Import", content, async (signal) => {
    // The empty name says that the list is given, even if nothing is ticked.
    const ticked = ["", ...loops.ticked()].map((id) => ["loop", id]);
    const { scenario, check, notes } = keep.checked
      ? inferred
      : await readImport("gtfs", file, [...query, ...ticked], signal);
    const verdict = check.valid
      ? "The feed's own timetable obeys every rule."
      : `The feed's own timetable breaks the rules in ${counted(check.violations.length, "place")}.`;
    return { ...(await asDraft(scenario, file, signal)), notes: [verdict, ...notes], tab: "Picture" };
  });
}

/** Of [value, words, remark]. A long one can be searched, without regard to accents. */
function checklist(title, items, ticked = []) {
  const bare = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const rows = items.map(([value, words, remark]) =>
    el(
      "label",
      {},
      el("input", { type: "checkbox", value, checked: ticked.includes(value) }),
      el("span", {}, words, remark && el("small.muted", {}, remark)),
    ),
  );
  const oninput = ({ target }) =>
    rows.forEach((row) => (row.hidden = !bare(row.textContent).includes(bare(target.value.trim()))));
  const search =
    items.length > 8 &&
    el("input", {
      type: "search",
      "aria-label": "Search",
      placeholder: `Search the ${number(items.length)}`,
      oninput,
    });
  const element = el(
    "div.stack.checklist",
    {},
    search,
    el("div.choices", { role: "group", "aria-label": title }, rows),
  );
  return { element, ticked: () => [...element.querySelectorAll(":checked")].map(({ value }) => value) };
}
