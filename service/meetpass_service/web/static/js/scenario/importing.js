// A file that is dropped on the page: a scenario, a spreadsheet of a line or of a timetable, or a GTFS feed.

import { post } from "../api.js";
import { openForm } from "../dialog.js";
import { el, fill, options } from "../dom.js";
import { counted, number } from "../format.js";
import { describe } from "../notice.js";
import { askAboutDraft, draft } from "./draft.js";
import { decodeText } from "./text-file.js";

const ENCODINGS = [
  ["", "find out"],
  ["cp1252", "Western European"],
  ["cp1250", "Central European"],
  ["cp1257", "Baltic"],
  ["cp1251", "Cyrillic"],
  ["cp1253", "Greek"],
  ["cp1254", "Turkish"],
];
const RAILCAR = { id: "railcar", max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.7 };

/** Resolves to {notes, tab}: what the user should know of it, and the tab that shows it. To nothing if they cancel. */
export async function importFile(file) {
  if (/\.zip$/i.test(file.name)) return importFeed(file);
  if (/\.(xls[xm]?|ods|csv|tsv)$/i.test(file.name)) return importSheet(file);
  draft.open(await decodeText(file), file.name);
  return { notes: [] };
}

function send(route, file, query = []) {
  const given = query.filter(([, value]) => value);
  return post(`v1/import/${route}?${new URLSearchParams(given)}`, file, "application/octet-stream").catch(
    (error) => {
      // The messages are the command's too, and name its flags.
      const words = describe(error).replace(/give --encoding \S+ \((.*?)\)/, "choose $1 below");
      throw new Error(words.replace(/ --(?=[a-z])/g, " "));
    },
  );
}

async function openAsYaml(scenario, file) {
  const { text } = await askAboutDraft({ text: JSON.stringify(scenario), as_yaml: true });
  draft.open(`# Made from ${file.name.replace(/\s/g, " ")}\n${text}`, `${stem(file)}.yaml`);
}

function stem(file) {
  return file.name.replace(/\.\w+$/, "");
}

async function importSheet(file) {
  await draft.read(true);
  const workbook = !/\.[ct]sv$/i.test(file.name);
  const detail = workbook ? el("input") : el("select", {}, options(ENCODINGS));
  const query = () => [[workbook ? "sheet" : "encoding", detail.value.trim()]];
  const use = el("select");
  const useField = el("label", {}, "Use it as", use);
  const found = el("div", { role: "status" });
  let read;

  async function look() {
    const [timetable, line] = await Promise.all(
      ["timetable", "line"].map((kind) => send(kind, file, query()).catch((error) => error)),
    );
    read = { timetable, line };
    const open = Boolean(draft.document);
    const uses = [
      ...(timetable.timetable && open
        ? [
            ["baseline", "a timetable to check and compare with"],
            ["fixed", "fixed trains, to plan the others around"],
          ]
        : []),
      ...(line.line
        ? [
            ["new", "the line of a new scenario"],
            ...(open ? [["line", "the line of the open scenario"]] : []),
          ]
        : []),
    ];
    fill(use, options(uses));
    useField.hidden = !uses.length;
    fill(
      found,
      timetable.timetable &&
        el(
          "p",
          {},
          `It has a timetable of ${counted(timetable.timetable.length, "train")}.`,
          !open && " Open the scenario that they run in first.",
        ),
      line.line &&
        el(
          "p",
          {},
          `It has a line of ${counted(line.line.sites.length, "site")}: ${sample(line.line.sites)}.`,
        ),
      !timetable.timetable &&
        !line.line &&
        (describe(line) === describe(timetable)
          ? [["It cannot be read", line]]
          : [
              ["As a line", line],
              ["As a timetable", timetable],
            ]
        ).map(([as, error]) => el("p.fault", {}, el("strong", {}, `${as}: `), describe(error))),
    );
  }

  await look();
  let looking;
  detail.addEventListener("change", () => (looking = look()));
  let outcome;
  const content = [
    found,
    useField,
    el("label", {}, workbook ? "Sheet (optional)" : "Letters, if they look wrong", detail),
  ];
  await openForm(`Import ${file.name}`, "Import", content, async () => {
    await looking;
    if (!use.value) return false;
    outcome = await take(use.value, read, file);
  });
  return outcome;
}

function sample(sites) {
  const names = sites.map(({ id, name }) => name || id);
  return (names.length > 8 ? [...names.slice(0, 6), "…", names.at(-1)] : names).join(", ");
}

async function take(use, { line: { line, notes = [] }, timetable }, file) {
  const put = (value) => draft.edit({ kind: "patch", steps: [{ op: "add", path: `/${use}`, value }] });
  if (use === "baseline" || use === "fixed") {
    await put(timetable.timetable);
    return { notes: timetable.notes, tab: "Picture" };
  }
  if (use === "line") {
    await put(line);
    return { notes, tab: "Sections" };
  }
  const [first, last] = [line.sites[0].id, line.sites.at(-1).id];
  const train = (id, from, to) => ({
    id,
    from,
    to,
    rolling_stock: RAILCAR.id,
    departure: { earliest: "06:00", target: "06:00" },
  });
  const services = [train("Out", first, last), train("Back", last, first)];
  await openAsYaml({ name: stem(file), line, rolling_stock: [RAILCAR], services }, file);
  return {
    notes: [...notes, "Two trains and a railcar are made up, to start from. Put your own in their place."],
    tab: "Trains",
  };
}

async function importFeed(file) {
  const { routes } = await send("gtfs/routes", file);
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
  const query = () => [...list.ticked().map((id) => ["route", id]), ["date", day.value]];
  let stops;
  const content = [
    el("p", {}, "Tick the routes that make up the line."),
    list.element,
    el("label", {}, "Day", day),
  ];
  const chosen = await openForm(`Import ${file.name}`, "Next", content, async () => {
    if (!list.ticked().length) throw new Error("Tick at least one route.");
    ({ stops } = await send("gtfs/stops", file, query()));
  });
  return chosen ? finishFeed(file, query(), stops) : undefined;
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
  let outcome;
  await openForm("Where can trains meet?", "Import", content, async () => {
    const choices = [
      ...loops.ticked().map((id) => ["loop", id]),
      ["other_routes", others.value],
      ["retime", retime.checked],
    ];
    const { scenario, check, notes } = await send("gtfs", file, [...query, ...choices]);
    await openAsYaml(scenario, file);
    const verdict = check.valid
      ? "The feed's own timetable obeys every rule."
      : `The feed's own timetable breaks the rules in ${counted(check.violations.length, "place")}. Is a loop or a double track missing?`;
    outcome = { notes: [verdict, ...notes], tab: "Picture" };
  });
  return outcome;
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
