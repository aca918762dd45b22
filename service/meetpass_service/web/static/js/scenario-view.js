// The first page: pick an example or a file, edit it in the forms or as text, and solve it.

import { getJson, getText, post } from "./api.js";
import { around, button, card, el, fill, stepButton } from "./dom.js";
import { saveFile } from "./exports.js";
import { capital, counted } from "./format.js";
import { writing } from "./key.js";
import { action, report } from "./notice.js";
import { askAboutDraft, draft, formatOf } from "./scenario/draft.js";
import { DraftsList } from "./scenario/drafts-list.js";
import { Editor } from "./scenario/editor.js";
import { Forms } from "./scenario/forms.js";
import { importFile, templateLinks } from "./scenario/importing.js";
import { keepSource, sourceOf } from "./stored.js";

const BLANK = `# Change this in the forms or here. Comments such as this one are kept.
name: New line
line:
  sites:
    - {id: A, name: West}
    - {id: B, name: Middle, dwell_s: {min: 30}}
    - {id: C, name: East}
  sections:
    - {length_m: 5000, speed_limit_kmh: 80}
    - {length_m: 5000, speed_limit_kmh: 80}
rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.7}
services:
  - {id: Out, from: A, to: C, rolling_stock: railcar, departure: "06:00"}
  - {id: Back, from: C, to: A, rolling_stock: railcar, departure: {earliest: "06:00", latest: "06:30", target: "06:00"}}
objective:
  - {delay: 1}
  - {travel_time: 1}
`;

const editor = new Editor((text, replaced) => draft.typed(text, replaced));
const forms = new Forms();
const drafts = new DraftsList();
const source = el("span.muted");
const health = button("", () => showFaults(draft.faults), { class: "link fault", hidden: true });
const examples = el("ul.examples");
const notes = el("div.notes");
const picker = el("input", { type: "file", hidden: true, onchange: pick });
const undo = stepButton("Undo", () => draft.undo(), { title: "Ctrl+Z" });
const redo = stepButton("Redo", () => draft.redo(), { title: "Ctrl+Shift+Z" });
const save = button("Save", saveText, { title: "Download the text" });
const solveButton = button(
  "Solve",
  action(() => solve("jobs")),
  { class: "primary", title: "Ctrl+Enter" },
);
const capacity = button(
  "Capacity",
  action(() => solve("capacity")),
  { title: "How often can these trains repeat?" },
);
const opener = button("Drafts and examples", () => showStart(start.hidden));

const start = el(
  "div.start",
  {},
  drafts.element,
  el("div", {}, el("h2", {}, "Pick an example"), examples),
  el(
    "div",
    {},
    el("h2", {}, "Or use your own"),
    el(
      "div.drop",
      {},
      el("strong", {}, "Drop a file on this page"),
      "A scenario in YAML or JSON, a spreadsheet of a line or of a timetable, a GTFS feed, or a DISPLIB problem",
      templateLinks(),
    ),
  ),
);
const view = el(
  "div.stack.scenario",
  {},
  el(
    "div.job-heading",
    {},
    el(
      "div",
      {},
      el("h1", {}, "Plan a single-track railway"),
      el(
        "p.muted",
        {},
        "Describe a line and its trains. Get a timetable with no conflicts, and how to drive it.",
      ),
    ),
    el(
      "div.controls",
      {},
      button("New", () => draft.show({ text: BLANK, file: "new-line.yaml" })),
      opener,
      button("Choose a file", () => picker.click()),
      picker,
    ),
  ),
  el(
    "p.warning.only-reading",
    {},
    "Your key is read-only. It can look at jobs and days, but cannot edit or solve a scenario.",
  ),
  start,
  notes,
  card(
    "Scenario",
    [source, health, el("span.joined", {}, undo, redo), save, writing(capacity), writing(solveButton)],
    el("div.panes", {}, forms.element, editor.element),
  ),
);

addEventListener("keydown", (event) => {
  if (!view.isConnected || !(event.ctrlKey || event.metaKey) || around(event, "dialog")) return;
  const key = event.key.toLowerCase();
  if (!["enter", "z", "y"].includes(key)) return;
  event.preventDefault();
  // What is being typed in a form counts first.
  const input = around(event, "input");
  input?.blur();
  input?.focus();
  if (key === "enter") solveButton.click();
  else if (key === "y" || event.shiftKey) draft.redo();
  else draft.undo();
});

draft.addEventListener("text", () => showText(draft.change));
draft.addEventListener("reading", () => {
  health.hidden = !draft.faults.length;
  health.textContent = counted(draft.faults.length, "error");
  if (editor.outdated && draft.readText === editor.text)
    editor.showFaults(draft.faults, toCorrect(draft.faults), draft.document, true);
});
showText("opened");

export function scenarioView() {
  if (!examples.children.length) listExamples().catch(report);
  if (!draft.document) draft.read();
  requestAnimationFrame(() => editor.reveal());
  return view;
}

export async function loadFile(file) {
  const imported = await importFile(file);
  if (!imported) return;
  const list = el(
    "ul.edits",
    {},
    imported.notes.map((note) => el("li", {}, capital(note))),
  );
  fill(
    notes,
    imported.notes.length > 0 &&
      card(
        `About ${file.name}`,
        button("Dismiss", () => fill(notes)),
        list,
      ),
  );
  if (imported.tab) forms.open(imported.tab);
  location.hash = "#/";
}

/** Open a job's scenario, as it was written if it was written here, with `faults` ({path, message}) marked in it. */
export async function editScenario(job, scenario, faults = [], isPlan = true) {
  const own = sourceOf(job);
  const { text } = own ?? (await askAboutDraft({ text: JSON.stringify(scenario), as_yaml: true }));
  draft.show({ text, file: own?.file ?? "from an earlier job", origin: isPlan ? job : own?.origin });
  editor.showFaults(faults, "These requirements cannot hold together", scenario);
  location.hash = "#/";
}

/** Make an edit in a job's scenario, solve it, and show the two side by side. */
export async function solveEdited(job, scenario, edit, route = "jobs") {
  const own = sourceOf(job);
  const version = own ?? { text: JSON.stringify(scenario), file: "from an earlier job" };
  const { text } = await askAboutDraft({
    text: version.text,
    format: formatOf(version),
    edit,
    as_yaml: !own,
  });
  const made = await submit(
    { text, file: version.file, origin: route === "jobs" ? job : own?.origin },
    route,
  );
  if (draft.version.text === version.text)
    draft.show({ text, file: version.file, origin: route === "jobs" ? made : draft.version.origin });
}

function showText(how) {
  const { text, file } = draft.version;
  if (how === "opened") {
    editor.setText(text);
    fill(notes);
    showStart(!text.trim());
  } else if (how === "edited") editor.showEdit(text);
  view.classList.toggle("blank", !text.trim());
  source.textContent = [
    file,
    !draft.saved && "not kept, as the browser has no room: save it, or delete some drafts",
  ]
    .filter(Boolean)
    .join(" · ");
  undo.disabled = !draft.canUndo;
  redo.disabled = !draft.canRedo;
  save.disabled = !text.trim();
  for (const choice of examples.querySelectorAll("button"))
    choice.ariaPressed = String(choice.value === file);
}

function showStart(shown) {
  start.hidden = !shown;
  opener.ariaExpanded = String(shown);
  drafts.refresh();
}

function toCorrect(faults) {
  return `${counted(faults.length, "error")} to correct`;
}

function showFaults(faults) {
  editor.showFaults(faults, toCorrect(faults), draft.document);
  editor.element.scrollIntoView({ block: "nearest" });
}

async function listExamples() {
  const choice = ({ file, name, sites, trains }) => {
    const open = action(async () =>
      draft.show({ text: await getText(`web/examples/${encodeURIComponent(file)}`), file }),
    );
    const size = `${counted(sites, "site")} · ${counted(trains, "train")}`;
    return el("li", {}, button([el("strong", {}, name), el("span.muted", {}, size)], open, { value: file }));
  };
  fill(examples, (await getJson("web/examples")).map(choice));
}

function pick() {
  const [file] = picker.files;
  if (file) loadFile(file).catch(report);
  picker.value = "";
}

async function saveText() {
  await draft.settled();
  const { text, file } = draft.version;
  const stem = /^(.+)\.\w+$/.exec(file)?.[1] ?? draft.document?.name ?? "scenario";
  saveFile(new Blob([text], { type: "text/plain" }), `${stem}.${formatOf(draft.version)}`);
}

async function solve(route) {
  await forms.changes.settled();
  if (forms.changes.failed) {
    forms.changes.element.scrollIntoView({ block: "nearest" });
    throw new Error("Not solved, as a change was not made. Make it again, or press “Leave it as it was”.");
  }
  editor.showFaults([]);
  if (!draft.version.text.trim()) {
    throw new Error("There is no scenario yet. Pick an example, drop a file or paste one.");
  }
  try {
    const job = await submit(draft.version, route);
    if (route === "jobs") draft.solvedAs(job);
  } catch (error) {
    if (!error.errors?.length) throw error;
    await draft.read();
    showFaults(error.errors);
  }
}

/** The new job's id. Its page opens beside the job that it was edited from. */
async function submit(version, route) {
  const { id } = await post(`v1/${route}`, version.text, `application/${formatOf(version)}`);
  keepSource({ ...version, job: id });
  location.hash =
    version.origin && route === "jobs" ? `#/jobs/${id}/after/${version.origin}` : `#/jobs/${id}`;
  return id;
}
