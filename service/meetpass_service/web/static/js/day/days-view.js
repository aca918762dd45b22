// The list of operating days, newest first, and a way to open one.

import { getJson, post, request, withQuery } from "../api.js";
import { openForm } from "../dialog.js";
import { button, card, el, fill, options, table } from "../dom.js";
import { moment } from "../format.js";
import { action, report } from "../notice.js";
import { dayPath } from "./stream.js";

export function daysView(signal) {
  let days = [];
  let cursor = null;
  const list = el("div.days");
  const older = button(
    "Show older days",
    action(() => load(true)),
    { hidden: true },
  );

  async function load(more) {
    const page = await getJson(withQuery("v1/days", { limit: 25, cursor: more ? cursor : null }), signal);
    days = more ? [...days, ...page.items] : page.items;
    cursor = page.next_cursor;
    older.hidden = !cursor;
    const none = el(
      "p.muted",
      {},
      "There are no days. A day takes a timetable, hears what really happens, and keeps the plan up to date. To watch one, run ",
      el("code", {}, "meetpass demo"),
      ".",
    );
    fill(
      list,
      days.length ? table(["Day", "Date", "Clock", "Plan", "Last report", "Actions"], days.map(row)) : none,
    );
  }

  function row(day) {
    const remove = action(async () => (await deleteDay(day)) && load(false));
    return [
      el("a", { href: `#/days/${day.id}` }, dayName(day)),
      day.date,
      day.now,
      state(day),
      day.revision ? moment(day.updated_at) : "–",
      button("Delete", remove, { "aria-label": `Delete ${dayName(day)}` }),
    ];
  }

  load(false).catch(report);
  const controls = [
    button(
      "Refresh",
      action(() => load(false)),
    ),
    button("Open a day", action(openDay), { class: "primary" }),
  ];
  return el("div.stack", {}, el("h1", {}, "Operating days"), card("Newest first", controls, list, older));
}

export function dayName(day) {
  return day.name || "Unnamed day";
}

/** Whether it was deleted. */
export function deleteDay(day) {
  const warning = el("p", {}, `The log and the plans of ${dayName(day)} are removed for good.`);
  return openForm("Delete this day?", "Delete", warning, () =>
    request(dayPath(day.id), { method: "DELETE" }),
  );
}

function state({ stale, final, revision, plan_revision: planned }) {
  const busy = !final || planned < revision;
  const [status, word] = stale
    ? ["failed", "Stale"]
    : busy
      ? ["running", "Planning"]
      : ["optimal", "Current"];
  return el("span.badge", { "data-status": status }, word);
}

async function openDay() {
  const { items } = await getJson("v1/jobs?status=succeeded&limit=100");
  const jobs = items.filter(
    (job) => job.kind === "solve" && ["optimal", "feasible"].includes(job.solve_status),
  );
  if (!jobs.length) throw new Error("A day starts from a timetable: solve a scenario first.");
  const menu = (choices) => el("select", {}, options(choices));
  /** @type {Record<string, [string, HTMLInputElement | HTMLSelectElement]>} */
  const fields = {
    job: [
      "Timetable",
      menu(jobs.map((job) => [job.id, `${job.name || "Unnamed"} · ${moment(job.created_at)}`])),
    ],
    name: ["Name", el("input", { maxlength: 200, placeholder: "the scenario's" })],
    date: ["Date, if not today", el("input", { type: "date" })],
    timezone: ["Time zone", el("input", { value: Intl.DateTimeFormat().resolvedOptions().timeZone })],
    past: [
      "What is not reported",
      menu([
        ["assumed", "went as planned"],
        ["reported", "has not happened"],
      ]),
    ],
  };
  const labels = Object.values(fields).map(([label, control]) => el("label", {}, label, control));
  await openForm("Open a day", "Open", labels, async () => {
    const given = Object.entries(fields).map(([name, [, { value }]]) => [name, value.trim() || undefined]);
    const day = await post("v1/days", JSON.stringify(Object.fromEntries(given)));
    location.hash = `#/days/${day.id}`;
  });
}
