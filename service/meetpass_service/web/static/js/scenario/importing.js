// A file that is dropped on the page: a scenario, a spreadsheet, a GTFS feed or a DISPLIB problem.
// And spreadsheets to fill in.

import { request } from "../api.js";
import { button, el } from "../dom.js";
import { saveFile } from "../exports.js";
import { action } from "../notice.js";
import { draft } from "./draft.js";
import { displibProblem, solveDisplib } from "./import-displib.js";
import { importFeed } from "./import-feed.js";
import { importSheet } from "./import-sheet.js";
import { decodeText } from "./text-file.js";

const TEMPLATES = { line: "Line", network: "Network", timetable: "Timetable" };

/**
 * Resolves to {notes, tab}: what the user should know of it, and the tab that shows it.
 * To nothing if the draft stays as it was.
 */
export async function importFile(file) {
  if (/\.zip$/i.test(file.name)) return importFeed(file);
  const isWorkbook = (await file.slice(0, 4).text()) === "PK\x03\x04";
  if (isWorkbook || /\.(xls[xm]?|ods|csv|tsv)$/i.test(file.name)) return importSheet(file, isWorkbook);
  const text = await decodeText(file);
  if (!/\.(json|ya?ml|gz)$/i.test(file.name) && isTable(text)) return importSheet(file, false);
  const problem = displibProblem(text, file.name);
  if (problem) {
    await solveDisplib(problem, file.name);
    return null;
  }
  draft.open(text, file.name.replace(/\.gz$/i, ""));
  return { notes: [] };
}

/** Several rows of cells, and none of the fields that a scenario opens a line with. */
function isTable(text) {
  if (/^\s*\{/.test(text) || /^["']?(line|services|rolling_stock)["']?:\s*($|[{[#])/m.test(text))
    return false;
  return text.split(/[\r\n]+/, 100).filter((line) => /[,;\t|]/.test(line)).length > 1;
}

export function templateLinks() {
  const link = ([name, words]) => {
    const download = async () =>
      saveFile(await (await request(`v1/import/templates/${name}.xlsx`)).blob(), `${name}.xlsx`);
    return button(words, action(download), { class: "link" });
  };
  const attributes = { role: "group", "aria-label": "Templates" };
  return el(
    "p.templates",
    attributes,
    el("span", {}, "Get a spreadsheet to fill in:"),
    Object.entries(TEMPLATES).map(link),
  );
}
