// One job set against another: what was changed, what that did to the timetable, and what it cost.

import { getJson, jobPath, withQuery } from "../api.js";
import { openDialog } from "../dialog.js";
import { button, card, el, fill, table } from "../dom.js";
import { moment, number, siteNames, termName, termValue } from "../format.js";
import { report } from "../notice.js";
import { badge, plansScenario } from "../status.js";
import { scenarioChanges } from "./differences.js";
import { timetableChanges } from "./retimings.js";

const MOST_LISTED = 300;

/** {job, scenario, result}. The result is null where the job has none. */
export async function loadOther(id, signal) {
  const result = getJson(jobPath(id, "result"), signal).catch((error) => {
    if (error.status === 409) return null;
    throw error;
  });
  const all = await Promise.all([
    getJson(jobPath(id), signal),
    getJson(jobPath(id, "scenario"), signal),
    result,
  ]);
  return { job: all[0], scenario: all[1], result: all[2]?.objective ? all[2] : null };
}

/** Whether one may be an edit of the other, and not something else that was pasted in its place. */
export function related(one, other) {
  const sites = siteNames(one);
  return other.line.sites.filter(({ id }) => sites.has(id)).length >= Math.max(2, sites.size / 2);
}

export function comparisonCard(id, scenario, result, other, chooseTrain) {
  const both = result.timetable.length > 0 && other.result?.timetable.length > 0;
  const names = new Map([...siteNames(other.scenario), ...siteNames(scenario)]);
  const running = new Set(result.timetable.map((train) => train.id));
  const edits = scenarioChanges(other, { scenario, result }).map((words) => el("li", {}, words));
  const changes = (both ? timetableChanges(other.result, result, names) : []).map(
    ({ kind, train, message }) => {
      const words = running.has(train)
        ? button(message, () => chooseTrain(train), { class: "link" })
        : el("span", {}, message);
      return el("li", {}, el("span.kind", {}, kind), words);
    },
  );
  const part = (title, ...content) => el("div", {}, el("h3", {}, title), content);
  const listed = (selector, items, none) =>
    items.length
      ? [
          el(selector, {}, items.slice(0, MOST_LISTED)),
          items.length > MOST_LISTED && el("p.help", {}, `And ${items.length - MOST_LISTED} more.`),
        ]
      : el("p.muted", {}, none);
  const lacking = result.timetable.length ? "That job has no timetable" : "This job has no timetable";
  return card(
    "Comparison",
    [
      el("a", { href: `#/jobs/${other.job.id}/beside/${id}` }, "Swap"),
      el("a", { href: `#/jobs/${id}` }, "Close"),
    ],
    el(
      "p.against",
      {},
      "Against ",
      el("a", { href: `#/jobs/${other.job.id}` }, other.job.name || "Unnamed"),
      ` of ${moment(other.job.created_at)} `,
      badge(other.job),
      both && el("span.muted", {}, " Where its trains differ, they are faint in the graph."),
    ),
    el(
      "div.comparison",
      {},
      part("What was changed", listed("ul.edits", edits, "Nothing differs.")),
      both
        ? [
            part("What it cost", costs(other.result, result)),
            part("In the timetable", listed("ul.changes", changes, "Nothing differs.")),
          ]
        : part("What it cost", el("p.muted", {}, `${lacking}, so there are no times to compare.`)),
    ),
  );
}

function costs(before, after) {
  const counts = (result) => ({ Trains: result.timetable.length, Meets: result.meets.length });
  const aims = new Set(
    [before, after].flatMap(({ objective }) => objective.flatMap(({ terms }) => Object.keys(terms))),
  );
  const rows = Object.entries(after.metrics ?? {})
    .filter(
      ([term, value]) => before.metrics?.[term] != null && (aims.has(term) || value || before.metrics[term]),
    )
    .map(([term, value]) => {
      const was = Math.abs(value - before.metrics[term]) < 0.05 ? value : before.metrics[term];
      const share = was > 0 && value !== was && ` (${signed((100 * (value - was)) / was, number)}%)`;
      const tone = value === was || !aims.has(term) ? "span" : value < was ? "strong.good" : "strong.fault";
      const change = el(
        tone,
        {},
        signed(value - was, (size) => termValue(term, size)),
        share,
      );
      return [termName(term), termValue(term, was), termValue(term, value), change];
    });
  const tallies = Object.entries(counts(after)).map(([name, count]) => {
    const was = counts(before)[name];
    return [name, number(was), number(count), signed(count - was, number)];
  });
  const unproved = [before, after].some((result) => result.solve_status !== "optimal");
  return [
    el("div.numeric", {}, table(["", "That", "This", "Change"], [...rows, ...tallies])),
    unproved &&
      el(
        "p.help",
        {},
        "Not both are proved best, so some of the change may be the search's and not the scenario's.",
      ),
  ];
}

function signed(change, written) {
  return change ? `${change < 0 ? "−" : "+"}${written(Math.abs(change))}` : "none";
}

export async function askForOther(id) {
  const list = el("div.choices", { role: "radiogroup", "aria-label": "Jobs" });
  const search = el("input", { type: "search", oninput: () => load().catch(report) });
  const choice = (job, index) =>
    el(
      "label",
      {},
      el("input", { type: "radio", name: "other", value: job.id, checked: index === 0 }),
      el("span", {}, job.name || "Unnamed", el("small.muted", {}, moment(job.created_at))),
      badge(job),
    );
  async function load() {
    const q = search.value.trim();
    const { items } = await getJson(withQuery("v1/jobs", { limit: 30, q }));
    if (q !== search.value.trim()) return;
    const others = items.filter((job) => job.id !== id && plansScenario(job));
    fill(
      list,
      others.length ? others.map(choice) : el("p.muted", {}, "There is no such job to compare with."),
    );
  }
  await load();
  const chosen = () => list.querySelector(":checked")?.value;
  if (
    await openDialog("Compare with another job", "Compare", [el("label", {}, "Search", search), list], chosen)
  ) {
    location.hash = `#/jobs/${id}/beside/${chosen()}`;
  }
}
