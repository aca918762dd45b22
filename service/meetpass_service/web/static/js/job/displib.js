// A DISPLIB job's value and bound, and its files.

import { jobPath, request } from "../api.js";
import { button, card, el } from "../dom.js";
import { saveFile } from "../exports.js";
import { gap, number } from "../format.js";
import { action } from "../notice.js";

/** The figures are left to the card of progress until the job is `over`. */
export function displibCards(id, result, over) {
  const { objective, solver, solution, explanation, warnings } = result;
  const [level] = objective;
  const figures = [
    ["Value", number(level.value)],
    ["Bound", number(level.bound)],
    ["Gap", gap(level.gap)],
  ];
  const offer = (label, file, contents) =>
    button(
      label,
      action(async () => saveFile(await contents(), file)),
    );
  const fetched = (route) => async () => (await request(jobPath(id, route))).blob();
  const solutionFile = () => new Blob([JSON.stringify(solution)], { type: "application/json" });
  return [
    over &&
      card(
        "Objective",
        el("span.muted", {}, `${solver.backend}, ${number(solver.seconds, 2)} s`),
        el(
          "dl.figures.wide",
          {},
          figures.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))),
        ),
        explanation && el("p", {}, explanation.message),
        warnings?.map((warning) => el("p.warning", {}, warning)),
      ),
    card(
      "Download",
      null,
      el(
        "div.controls",
        {},
        solution && offer("Solution (DISPLIB)", "solution.json", solutionFile),
        offer("Result (JSON)", "result.json", fetched("result")),
        offer("Problem (DISPLIB)", "problem.json", fetched("scenario")),
      ),
    ),
  ];
}
