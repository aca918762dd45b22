// With calendars, a job is shown for all its dates, or for the one that the address has after `?date=`.

import { getJson, jobPath, withQuery } from "../api.js";
import { button, el } from "../dom.js";

const BRIEF = 12;

export function chosenDate() {
  return new URLSearchParams(location.hash.split("?")[1]).get("date") || undefined;
}

/** An address on the page, for the date that is chosen. */
export function keepingDate(hash, date = chosenDate()) {
  return date ? `${hash}?date=${encodeURIComponent(date)}` : hash;
}

/** A job's route, for the date that is chosen. */
export function datedPath(id, route, query = {}) {
  return withQuery(jobPath(id, route), { ...query, date: chosenDate() });
}

/** The result with only the chosen date's trains, and those still running from the night before. */
export function onChosenDate(id, result, signal) {
  return chosenDate() && result?.timetable?.length ? getJson(datedPath(id, "timetable"), signal) : result;
}

/** The first and the last date of some calendars, as the attributes of a date box. */
export function dateRange(calendars) {
  const dates = calendars.flatMap(({ start, end, also = [] }) => [start, end, ...also]).filter(Boolean);
  return { min: dates.sort()[0], max: dates.at(-1) };
}

/** Nothing for a scenario with no calendars. A date is taken once it is whole and within them. */
export function datePicker({ calendars = [] }) {
  if (!calendars.length) return null;
  const go = (date) => (location.hash = keepingDate(location.hash.split("?")[0], date));
  const input = el("input", { type: "date", value: chosenDate(), ...dateRange(calendars) });
  let typing = false;
  const take = () => input.checkValidity() && go(input.value);
  input.addEventListener("keydown", ({ key }) => (typing = key !== "Enter") || take());
  input.addEventListener("pointerdown", () => (typing = false));
  input.addEventListener("change", () => typing || take());
  input.addEventListener("blur", take);
  return [el("label.inline", {}, "Date", input), chosenDate() && button("All dates", () => go(""))];
}

/** For the head of a column: brief days of operation as they are, and the others as marks with footnotes. */
export function dayMarks(trains) {
  const long = [...new Set(trains.map(({ days }) => days).filter((days) => days?.length > BRIEF))];
  const mark = ({ days }) => (long.includes(days) ? `[${long.indexOf(days) + 1}]` : days);
  return { mark, footnotes: long.map((days) => el("p.help", {}, `${mark({ days })} ${days}`)) };
}
