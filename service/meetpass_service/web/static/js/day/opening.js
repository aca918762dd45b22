// Opens an operating day on a job's timetable, and sets how steady its advice is.

import { getJson, post } from "../api.js";
import { namedFields, openForm } from "../dialog.js";
import { el, options } from "../dom.js";
import { localZone, moment } from "../format.js";
import { chosenDate, dateRange } from "../job/dates.js";
import { parsedMinutes, writtenMinutes } from "../scenario/typed.js";
import { dayPath, tell } from "./stream.js";

/** The service's own defaults are 0, with which a meet moves for the gain of a second, and at the last moment. */
const STEADY = { change_cost_s: 120, notice_s: 300 };

async function openDay(request) {
  const day = await post("v1/days", JSON.stringify({ ...STEADY, timezone: localZone(), ...request }));
  location.hash = `#/days/${day.id}`;
}

/** With calendars the date chooses the trains, so it is asked for unless the job is shown for one. */
export function openJobAsDay(job, { calendars = [] }) {
  if (!calendars.length || chosenDate()) return openDay({ job, date: chosenDate() });
  const { min, max } = dateRange(calendars);
  const today = new Date().toLocaleDateString("sv"); // Swedish dates are YYYY-MM-DD.
  const value = today < min || today > max ? min : today;
  const date = el("input", { type: "date", required: true, min, max, value });
  return openForm("Open a day", "Open", el("label", {}, "The date whose trains run", date), () =>
    openDay({ job, date: date.value }),
  );
}

export async function askForDay() {
  const { items } = await getJson("v1/jobs?status=succeeded&limit=100");
  const jobs = items.filter(
    (job) =>
      job.kind === "solve" && job.format === "scenario" && ["optimal", "feasible"].includes(job.solve_status),
  );
  if (!jobs.length) throw new Error("A day starts from a timetable: solve a scenario first.");
  const menu = (choices) => el("select", {}, options(choices));
  const { labels, values } = namedFields({
    job: [
      "Timetable",
      menu(jobs.map((job) => [job.id, `${job.name || "Unnamed"} · ${moment(job.created_at)}`])),
    ],
    name: ["Name", el("input", { maxlength: 200, placeholder: "the scenario's" })],
    date: ["Date, if not today", el("input", { type: "date" })],
    timezone: ["Time zone", el("input", { value: localZone() })],
    past: [
      "What is not reported",
      menu([
        ["assumed", "went as planned"],
        ["reported", "has not happened"],
      ]),
    ],
  });
  const steadiness = steadinessFields(STEADY);
  await openForm("Open a day", "Open", [labels, steadiness.labels], () =>
    openDay({ ...values(), ...steadiness.values() }),
  );
}

/** Resolves to the service's receipt, or to nothing if the user thinks better of it. */
export async function askForSteadiness(id) {
  const { labels, values } = steadinessFields(await getJson(dayPath(id, "disruption")));
  const help = el(
    "p.help",
    {},
    "With higher values the plan changes less often, at the price of some delay.",
  );
  let receipt;
  await openForm("Steadiness of the advice", "Set", [labels, help], async () => {
    const { now_s: now } = await getJson(dayPath(id));
    receipt = await tell(id, { now, ...values() }, now);
  });
  return receipt;
}

function steadinessFields({ change_cost_s: cost = 0, notice_s: notice = 0 }) {
  const box = (seconds) => el("input", { value: writtenMinutes(seconds), required: true });
  const { labels, values } = namedFields({
    change_cost_s: ["Least delay that a changed order must save, min", box(cost)],
    notice_s: ["Notice before an order or a track changes, min", box(notice)],
  });
  const inSeconds = ([name, text]) => [name, parsedMinutes(text ?? "0")];
  return { labels, values: () => Object.fromEntries(Object.entries(values()).map(inSeconds)) };
}
