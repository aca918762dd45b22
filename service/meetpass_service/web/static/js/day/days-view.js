// The list of operating days, newest first, and a way to open one.

import { request } from "../api.js";
import { openForm } from "../dialog.js";
import { button, card, el } from "../dom.js";
import { moment } from "../format.js";
import { writing } from "../key.js";
import { Listing } from "../listing.js";
import { action } from "../notice.js";
import { askForDay } from "./opening.js";
import { dayPath } from "./stream.js";

/** A report that no plan has answered for this long is worth a warning. */
export const OVERDUE_S = 10;

export function daysView(signal) {
  const cells = (day) => [
    el("a", { href: `#/days/${day.id}` }, dayName(day)),
    day.date,
    day.now,
    state(day),
    day.revision ? moment(day.updated_at) : "–",
    writing(
      button(
        "Delete",
        action(async () => (await deleteDay(day)) && listing.refresh()),
        { "aria-label": `Delete ${dayName(day)}` },
      ),
    ),
  ];
  const listing = new Listing("v1/days", signal, {
    headings: ["Day", "Date", "Clock", "Plan", "Last report", "Actions"],
    cells,
    none: () => [
      "There are no days. A day takes a timetable, hears what really happens, and keeps the plan up to date. To watch one, run ",
      el("code", {}, "meetpass demo"),
      ".",
    ],
  });
  const open = writing(button("Open a day", action(askForDay), { class: "primary" }));
  return el(
    "div.stack.days",
    {},
    el("h1", {}, "Operating days"),
    card("Newest first", open, listing.elements),
  );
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

function state({ stale, final, behind, behind_s: waited }) {
  const [status, word] =
    waited > OVERDUE_S
      ? ["unknown", "Behind"]
      : stale
        ? ["failed", "Stale"]
        : behind || !final
          ? ["running", "Planning"]
          : ["optimal", "Current"];
  return el("span.badge", { "data-status": status }, word);
}
