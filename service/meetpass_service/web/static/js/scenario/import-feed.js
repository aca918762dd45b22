// A GTFS feed: the user chooses its routes and a day, and then where trains can meet.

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
  const propose = () => {
    const { first_date: first, last_date: last } = routes.find(({ id }) => id === list.ticked()[0]) ?? {};
    const today = new Date().toISOString().slice(0, 10);
    if (first && !(first <= day.value && day.value <= last))
      day.value = first <= today && today <= last ? today : first;
  };
  if (routes.length === 1) list.element.querySelector("[type=checkbox]").checked = true;
  list.element.addEventListener("change", propose);
  propose();
  const allModes = el("input", { type: "checkbox" });
  const query = () => [
    ...list.ticked().map((id) => ["route", id]),
    ["date", day.value],
    ["all_modes", allModes.checked],
  ];
  const content = [
    el("p", {}, "Tick the routes that make up the line."),
    list.element,
    el("label", {}, "Day", day),
    routes.some(({ mode }) => mode !== "rail") &&
      el("label.inline", {}, allModes, "Take buses and other vehicles for trains"),
  ];
  const chosen = await prepareInDialog(`Import ${file.name}`, "Next", content, (signal) => {
    if (!list.ticked().length) throw new Error("Tick at least one route.");
    return readImport("gtfs/stops", file, query(), signal);
  });
  return chosen ? finishFeed(file, query(), chosen.stops) : undefined;
}

async function finishFeed(file, query, stops) {
  const loops = checklist(
    "Stops",
    stops.map(({ id, name }) => [id, name || id]),
  );
  const boxes = loops.element.querySelectorAll("[type=checkbox]");
  for (const end of [boxes[0], boxes[boxes.length - 1]]) end.checked = true;
  const others = el(
    "select",
    {},
    options([
      ["fixed", "keep their times"],
      ["plan", "are planned too"],
      ["omit", "are left out"],
    ]),
  );
  const retime = el("input", { type: "checkbox" });
  const content = [
    el("p", {}, "A feed does not say where trains can pass each other. Tick the stops that have two tracks."),
    loops.element,
    el("label", {}, "Trains of other routes on this track", others),
    el("label.inline", {}, retime, "Trains may leave earlier than published"),
  ];
  const prepared = await prepareInDialog("Where can trains meet?", "Import", content, async (signal) => {
    const choices = [
      ...loops.ticked().map((id) => ["loop", id]),
      ["other_routes", others.value],
      ["retime", retime.checked],
    ];
    const { scenario, check, notes } = await readImport("gtfs", file, [...query, ...choices], signal);
    const verdict = check.valid
      ? "The feed's own timetable obeys every rule."
      : `The feed's own timetable breaks the rules in ${counted(check.violations.length, "place")}. Is a loop or a double track missing?`;
    return { ...(await asDraft(scenario, file, signal)), notes: [verdict, ...notes], tab: "Picture" };
  });
  if (prepared) draft.open(prepared.text, prepared.file);
  return prepared;
}

/** Of [value, words, remark]. A long one can be searched, without regard to accents. */
function checklist(title, items) {
  const bare = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const rows = items.map(([value, words, remark]) =>
    el(
      "label",
      {},
      el("input", { type: "checkbox", value }),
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
