// The first page: pick an example or a file, edit it, and solve it.

import { getJson, getText, post } from "./api.js";
import { button, card, el, fill } from "./dom.js";
import { Editor } from "./editor.js";
import { counted } from "./format.js";
import { compactJson } from "./json.js";
import { action, report } from "./notice.js";
import { decodeText } from "./text-file.js";

const editor = new Editor();
const source = el("span.muted");
const examples = el("ul.examples");
const picker = el("input", { type: "file", hidden: true, accept: ".json,.yaml,.yml,.txt", onchange: pick });
const solveButton = button("Solve", action(solve), { class: "primary", title: "Ctrl+Enter" });

const view = el(
  "div.scenario",
  {},
  el(
    "div.start",
    {},
    el("h1", {}, "Plan a single-track railway"),
    el(
      "p.muted",
      {},
      "Describe a line and its trains. Get a timetable with no conflicts, and how to drive it.",
    ),
    el("h2", {}, "Pick an example"),
    examples,
    el("h2", {}, "Or use your own"),
    el(
      "div.drop",
      {},
      "Drop a JSON or YAML file on this page",
      button("Choose a file", () => picker.click()),
      picker,
    ),
  ),
  card("Scenario", [source, solveButton], editor.element),
);
view.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) solveButton.click();
});

export function scenarioView() {
  if (!examples.children.length) listExamples().catch(report);
  requestAnimationFrame(() => editor.reveal());
  return view;
}

export async function loadFile(file) {
  load(await decodeText(file), file.name);
}

/** Open a job's scenario, with `faults` ({path, message}) marked in it. */
export function editScenario(scenario, faults = []) {
  load(compactJson(scenario), "from an earlier job");
  editor.showFaults(faults, "These requirements cannot hold together");
}

function load(text, name) {
  editor.setText(text);
  source.textContent = name;
  for (const choice of examples.querySelectorAll("button"))
    choice.ariaPressed = String(choice.value === name);
  location.hash = "#/";
}

async function listExamples() {
  const choice = ({ file, name, sites, trains }) => {
    const open = action(async () => load(await getText(`web/examples/${encodeURIComponent(file)}`), file));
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

async function solve() {
  const text = editor.text;
  editor.showFaults([]);
  if (!text.trim()) throw new Error("There is no scenario yet. Pick an example, drop a file or paste one.");
  const json = /^\s*\{/.test(text) && !/\.ya?ml$/i.test(source.textContent);
  try {
    const job = await post("v1/jobs", text, json ? "application/json" : "application/yaml");
    location.hash = `#/jobs/${job.id}`;
  } catch (error) {
    if (!error.errors?.length) throw error;
    editor.showFaults(error.errors, `${counted(error.errors.length, "error")} to correct`);
  }
}
