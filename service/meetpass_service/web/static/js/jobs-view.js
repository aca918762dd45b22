// The list of earlier jobs, newest first.

import { getJson, withQuery } from "./api.js";
import { button, card, el, fill, options, table } from "./dom.js";
import { levelName, levelValue, moment } from "./format.js";
import { askForLabels } from "./job/labels.js";
import { action, report } from "./notice.js";
import { badge } from "./status.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export function jobsView(signal) {
  let jobs = [];
  let cursor = null;
  const list = el("div.jobs");
  const filter = el(
    "select",
    { onchange: () => load(false).catch(report) },
    options([["", "all"], ...STATUSES.map((status) => [status, status])]),
  );
  const search = el("input", {
    type: "search",
    "aria-label": "Search",
    placeholder: "Search names and notes",
    oninput: () => load(false).catch(report),
  });
  const older = button(
    "Show older jobs",
    action(() => load(true)),
    { hidden: true },
  );

  async function load(more) {
    const [status, q] = [filter.value, search.value.trim()];
    const query = { limit: 25, status, q, cursor: more ? cursor : null };
    const page = await getJson(withQuery("v1/jobs", query), signal);
    if (status !== filter.value || q !== search.value.trim()) return;
    jobs = more ? [...jobs, ...page.items] : page.items;
    cursor = page.next_cursor;
    older.hidden = !cursor;
    show();
  }

  function show() {
    const which = [filter.value, "jobs", search.value.trim() && "with these words"].filter(Boolean).join(" ");
    const relabel = async (job) => {
      Object.assign(job, await askForLabels(job));
      show();
    };
    const none = el(
      "p.muted",
      {},
      `There are no ${which}. `,
      el("a", { href: "#/" }, "Solve a scenario"),
      ".",
    );
    fill(
      list,
      jobs.length
        ? table(
            ["Scenario", "Status", "Objective", "Submitted", ""],
            jobs.map((job) => row(job, relabel)),
          )
        : none,
    );
  }

  load(false).catch(report);
  const controls = [
    search,
    el("label.inline", {}, "Status", filter),
    button(
      "Refresh",
      action(() => load(false)),
    ),
  ];
  return el("div.stack", {}, el("h1", {}, "Jobs"), card("Newest first", controls, list, older));
}

function row(job, relabel) {
  const [level] = job.objective ?? [];
  return [
    [
      el("a", { href: `#/jobs/${job.id}` }, job.name || "Unnamed"),
      job.parent_id && el("span.muted", {}, " · re-plan"),
      job.kind === "capacity" && el("span.muted", {}, " · capacity"),
      job.note && el("div.note.muted", {}, job.note),
    ],
    badge(job),
    level?.value != null && `${levelName(level.terms)} ${levelValue(level.terms, level.value)}`,
    moment(job.created_at),
    button("Name and note", () => relabel(job)),
  ];
}
