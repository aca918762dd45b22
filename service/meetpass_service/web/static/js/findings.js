// What a result says in figures and words. Each function gives a card, or nothing where it has nothing to say.

import { givenUp, inWords } from "./day/words.js";
import { button, card, el, table } from "./dom.js";
import { counted, gap, levelName, levelValue, number, siteNames, termName, termValue } from "./format.js";
import { writing } from "./key.js";
import { action } from "./notice.js";
import { placeName } from "./scenario/places.js";
import { editScenario, solveEdited } from "./scenario-view.js";

const CHANGES = {
  meet_moved: "Meet moved",
  meet_added: "New meet",
  meet_dropped: "Meet dropped",
  held: "Held",
  delay: "Delay",
  cancelled: "Cancelled",
  added: "Extra train",
  no_vehicle: "No vehicle",
};

export function figuresCard({ objective, metrics, solver, warnings, baseline }) {
  if (!metrics) return null;
  const levels = objective.map(({ terms, value, bound, gap: share }) => [
    levelName(terms),
    el("strong", {}, levelValue(terms, value)),
    levelValue(terms, bound),
    gap(share),
  ]);
  const others = Object.entries(metrics).filter(
    ([term]) => !objective.some(({ terms }) => levelName(terms) === termName(term)),
  );
  const rest = others.map(([term, value]) => `${termName(term)} ${termValue(term, value)}`).join(" · ");
  const curved = objective.find((level) => level.approximation)?.approximation;
  return card(
    "Objective",
    el("span.muted", {}, `${solver.backend}, ${number(solver.seconds, 2)} s`),
    el("div.numeric", {}, table(["Level", "Value", "Bound", "Gap"], levels)),
    !baseline && el("p.muted", {}, rest),
    curved &&
      el(
        "p.muted",
        {},
        `Energy is optimised on piecewise-linear curves. On them the level is ${number(curved.model_value)}; the value above is that of the real profiles.`,
      ),
    warnings?.map((warning) => el("p.warning", {}, warning)),
  );
}

export function baselineCard({ baseline, metrics }) {
  if (!baseline) return null;
  const rows = Object.entries(baseline.metrics ?? {}).map(([term, value]) => {
    const saving = baseline.saving_percent[term];
    const words = saving == null ? "–" : `${number(saving)}%`;
    return [
      termName(term),
      termValue(term, value),
      termValue(term, metrics?.[term]),
      el(saving > 0 ? "strong.good" : "span", {}, words),
    ];
  });
  const { violations } = baseline;
  return card(
    "Saving against the baseline",
    null,
    el("div.numeric", {}, table(["Term", "Baseline", "This plan", "Saving"], rows)),
    !baseline.valid &&
      el(
        "details.warning",
        {},
        el("summary", {}, `The baseline has ${counted(violations.length, "violation")} of the rules`),
        el(
          "ul",
          {},
          violations.slice(0, 200).map(({ message }) => el("li", {}, message)),
        ),
      ),
  );
}

export function changesCard({ changes, timetable }, chooseTrain, isReplan = true) {
  if (!changes || !timetable.length) return null;
  const labels = isReplan ? CHANGES : { ...CHANGES, held: "Moved", delay: "Arrival" };
  const running = new Set(timetable.map((train) => train.id));
  const item = ({ kind, track, message, trains: [train] }) =>
    el(
      "li",
      {},
      el("span.kind", {}, track ? "Track" : (labels[kind] ?? kind)),
      running.has(train)
        ? button(message, () => chooseTrain(train), { class: "link" })
        : el("span", {}, message),
    );
  const list = changes.length
    ? el("ul.changes", {}, changes.map(item))
    : el("p", {}, isReplan ? "Nothing: the plan still holds." : "Nothing: it is the same as the baseline.");
  return card("What changed", el("span.muted", {}, counted(changes.length, "change")), list);
}

export function instructionsCard({ instructions }) {
  if (!instructions?.length) return null;
  const item = ({ time, message }) => el("li", {}, el("span.kind", {}, time), el("span", {}, message));
  return card(
    "What to do",
    el("span.muted", {}, counted(instructions.length, "instruction")),
    el("ul.changes", { tabindex: 0 }, instructions.map(item)),
  );
}

export function recoveryCard(scenario, { recovery, only_waiting: waiting, objective }) {
  const names = siteNames(scenario);
  const items = givenUp(recovery).map((told) => inWords(told, { name: (site) => names.get(site) ?? site }));
  if (!items.length) return null;
  return card(
    "What is given up",
    null,
    el(
      "ul.plain",
      {},
      items.map((words) => el("li", {}, words)),
    ),
    waiting != null &&
      el(
        "p.help",
        {},
        `If trains only waited, the first level would come to ${levelValue(objective[0].terms, waiting)}.`,
      ),
  );
}

export function explanationCard(id, scenario, { explanation, solve_status: status }) {
  if (!explanation) return null;
  const { message, conflicts = [], relaxation, alternatives = [] } = explanation;
  const item = (conflict) => {
    const others = conflicts.filter((other) => other !== conflict);
    const show = action(() => editScenario(id, scenario, [conflict, ...others]));
    const place = button(placeName(conflict.path, scenario), show, {
      class: "link place",
      title: "Show in the scenario",
    });
    return el("li", {}, conflict.message, " ", place);
  };
  const remedy = ({ message: advice, patch: steps }, index) =>
    el(
      "div.relaxation",
      {},
      el("p", {}, el("strong", {}, index ? "Or else" : "A change that works"), el("br"), advice),
      writing(
        button(
          index ? "Do that instead" : "Apply and solve again",
          action(() => solveEdited(id, scenario, { kind: "patch", steps })),
          index ? {} : { class: "primary" },
        ),
      ),
    );
  return card(
    status === "infeasible" ? "Why there is no timetable" : "No timetable was found",
    null,
    el("p", {}, message),
    conflicts.length > 0 && el("ol.conflicts", {}, conflicts.map(item)),
    [relaxation, ...alternatives].filter(Boolean).map(remedy),
  );
}
