// A DISPLIB problem. It has no line to show in the forms, so it becomes a job at once.

import { post } from "../api.js";
import { openForm } from "../dialog.js";
import { el } from "../dom.js";
import { counted } from "../format.js";
import { setLabels } from "../job/labels.js";

const TIME_LIMIT_S = 60;

/** The problem that a file's text holds, or nothing if it holds something else. */
export function displibProblem(text, fileName) {
  let document;
  try {
    document = JSON.parse(text);
  } catch {
    return null;
  }
  if (!document || document.line || document.services) return null;
  if (Array.isArray(document.events) && "objective_value" in document)
    throw new Error(`${fileName} is a DISPLIB solution. Choose the problem that it solves.`);
  return Array.isArray(document.trains) ? document : null;
}

/** Asks how long to search, and then shows the job. */
export async function solveDisplib(problem, fileName) {
  const limit = el("input", {
    type: "number",
    step: "any",
    min: 0,
    required: true,
    value: problem.solver?.time_limit_s ?? TIME_LIMIT_S,
  });
  const content = [
    el(
      "p",
      {},
      `${fileName} is a DISPLIB problem with ${counted(problem.trains.length, "train")}. `,
      "It is solved as it stands, and you can download its solution.",
    ),
    el("label", {}, "Time limit, s", limit),
  ];
  await openForm("Solve a DISPLIB problem", "Solve", content, async () => {
    const solver = { ...problem.solver, time_limit_s: Number(limit.value) };
    const { id } = await post("v1/displib", JSON.stringify({ ...problem, solver })).catch((error) => {
      throw error.errors?.length ? new Error(error.errors.slice(0, 3).map(inWords).join("; ")) : error;
    });
    // The job exists by now, so a failure to name it must not invite a second one.
    await setLabels(id, { name: fileName.slice(0, 200) }).catch(() => {});
    location.hash = `#/jobs/${id}`;
  });
}

/** A fault at its place, counted from 0 as DISPLIB does. The page's usual names are those of a scenario's parts. */
function inWords({ path, message }) {
  const place = path
    .replace("/solver/time_limit_s", "Time limit")
    .replace(/^\/trains\/(\d+)\/(\d+)/, "Train $1, operation $2")
    .replace(/^\/trains\/(\d+)/, "Train $1")
    .replace(/^\//, "")
    .replaceAll("/", " › ");
  return [place, message].filter(Boolean).join(": ");
}
