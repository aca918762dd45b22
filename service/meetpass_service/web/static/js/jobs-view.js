// The list of earlier jobs, newest first.

import { button, card, el, options } from "./dom.js";
import { levelName, levelValue, moment, number } from "./format.js";
import { askForLabels } from "./job/labels.js";
import { writing } from "./key.js";
import { Listing } from "./listing.js";
import { action, report } from "./notice.js";
import { badge } from "./status.js";
import { keep, recall } from "./stored.js";

/** The words of the badges. A job that has succeeded shows what was proved about its timetable. */
const PROVED = ["optimal", "feasible", "infeasible", "unknown"];
const STATUSES = ["queued", "running", ...PROVED, "failed", "cancelled"];

export function jobsView(signal) {
  const oninput = () => {
    keep("sessionStorage", "job-search", { word: filter.value, q: search.value });
    listing.refresh().catch(report);
  };
  const { word = "", q = "" } = recall("sessionStorage", "job-search") ?? {};
  const filter = el("select", { oninput }, options([["", "all"], ...STATUSES.map((each) => [each, each])]));
  filter.value = word;
  const search = el("input", {
    type: "search",
    "aria-label": "Search",
    placeholder: "Search names and notes",
    maxlength: 200,
    value: q,
    oninput,
  });
  const relabel = async (job) => (await askForLabels(job)) && listing.refresh();
  const listing = new Listing("v1/jobs", signal, {
    headings: ["Scenario", "Status", "Objective", "Submitted", ""],
    cells: (job) => row(job, relabel),
    query: () => ({
      q: search.value.trim(),
      ...(PROVED.includes(filter.value)
        ? { status: "succeeded", solve_status: filter.value }
        : { status: filter.value }),
    }),
    none: () => {
      const which = [filter.value, "jobs", search.value.trim() && "with these words"]
        .filter(Boolean)
        .join(" ");
      return [`There are no ${which}. `, el("a", { href: "#/" }, "Solve a scenario"), "."];
    },
  });
  const controls = [search, el("label.inline", {}, "Status", filter)];
  return el("div.stack.jobs", {}, el("h1", {}, "Jobs"), card("Newest first", controls, listing.elements));
}

function row(job, relabel) {
  const [level] = job.objective ?? [];
  return [
    [
      el("a", { href: `#/jobs/${job.id}` }, job.name || "Unnamed"),
      job.parent_id && el("span.muted", {}, " · re-plan"),
      job.kind === "capacity" && el("span.muted", {}, " · capacity"),
      job.format === "displib" && el("span.muted", {}, " · DISPLIB"),
      job.note && el("div.note.muted", {}, job.note),
    ],
    badge(job),
    level?.value != null &&
      (job.format === "displib"
        ? number(level.value)
        : `${levelName(level.terms)} ${levelValue(level.terms, level.value)}`),
    moment(job.created_at),
    writing(
      button(
        "Name and note",
        action(() => relabel(job)),
      ),
    ),
  ];
}
