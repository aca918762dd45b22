// The controls of a calendar: its days of the week, and its dates. They are as those of fields.js.

import { el } from "../dom.js";
import { capital } from "../format.js";

const WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/** A new calendar has the period of the one before it, or else this year. */
export function freshCalendar(id, calendars) {
  const year = new Date().getFullYear();
  const { start = `${year}-01-01`, end = `${year}-12-31` } = calendars.at(-1) ?? {};
  return { id, days: WEEK.slice(0, 5), start, end };
}

/** One to add begins as the calendar's first date, and one to leave out as its last, so that they differ. */
export function freshDate(form, path) {
  const [, calendar, list] = /^(.*)\/(\w+)\/\d+$/.exec(path);
  return (
    form.valueAt(`${calendar}/${list === "also" ? "start" : "end"}`) ?? new Date().toISOString().slice(0, 10)
  );
}

export function weekdayBoxes(form, path) {
  const ticked = () => WEEK.filter((_, index) => boxes[index].checked);
  const boxes = WEEK.map(() => el("input", { type: "checkbox", onchange: () => form.set(path, ticked()) }));
  const labels = WEEK.map((day, index) => el("label.inline", {}, boxes[index], capital(day)));
  const update = (value) => {
    const { also, start, end } = form.valueAt(path.replace(/\/days$/, "")) ?? {};
    const days = Array.isArray(value) ? value : also?.length && !start && !end ? [] : WEEK;
    const given = days.map((day) => String(day).toLowerCase());
    boxes.forEach((box, index) => (box.checked = given.includes(WEEK[index])));
  };
  const attributes = { role: "group", "aria-label": "Days of the week", "data-path": path };
  return { element: el("div.weekdays", attributes, labels), update };
}

/** While a year is being typed, the box has dates such as 0020-03-11. Those are not taken. */
export function dateBox(form, path) {
  const onchange = () => element.checkValidity() && form.set(path, element.value || undefined);
  const element = el("input", {
    type: "date",
    min: "1000-01-01",
    max: "9999-12-31",
    "data-path": path,
    onchange,
  });
  const update = (value) => {
    if (element !== document.activeElement) element.value = value ?? "";
  };
  return { element, update };
}
