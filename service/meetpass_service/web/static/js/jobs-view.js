// The list of earlier jobs, newest first.

import { getJson } from "./api.js";
import { button, card, el, fill, options, table } from "./dom.js";
import { levelName, levelValue, moment } from "./format.js";
import { action, report } from "./notice.js";
import { badge } from "./status.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export function jobsView(signal) {
  let jobs = [];
  let cursor = null;
  const list = el("div");
  const filter = el(
    "select",
    { onchange: () => load(false).catch(report) },
    options([["", "all"], ...STATUSES.map((status) => [status, status])]),
  );
  const older = button(
    "Show older jobs",
    action(() => load(true)),
    { hidden: true },
  );

  async function load(more) {
    const status = filter.value;
    const query = new URLSearchParams({ limit: 25, ...(status && { status }), ...(more && { cursor }) });
    const page = await getJson(`v1/jobs?${query}`, signal);
    if (status !== filter.value) return;
    jobs = more ? [...jobs, ...page.items] : page.items;
    cursor = page.next_cursor;
    older.hidden = !cursor;
    const none = el(
      "p.muted",
      {},
      `There are no ${status} jobs. `,
      el("a", { href: "#/" }, "Solve a scenario"),
      ".",
    );
    fill(
      list,
      jobs.length ? table(["Scenario", "Status", "Objective", "Submitted", "Id"], jobs.map(row)) : none,
    );
  }

  load(false).catch(report);
  const controls = [
    el("label.inline", {}, "Status", filter),
    button(
      "Refresh",
      action(() => load(false)),
    ),
  ];
  return el("div.stack", {}, el("h1", {}, "Jobs"), card("Newest first", controls, list, older));
}

function row(job) {
  const [level] = job.objective ?? [];
  return [
    [
      el("a", { href: `#/jobs/${job.id}` }, job.name || "Unnamed"),
      job.parent_id && el("span.muted", {}, " · re-plan"),
    ],
    badge(job),
    level?.value != null && `${levelName(level.terms)} ${levelValue(level.terms, level.value)}`,
    moment(job.created_at),
    el("code.muted", {}, job.id),
  ];
}
