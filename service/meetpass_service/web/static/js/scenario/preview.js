// The draft as pictures, with no solve: its trains, checked against the rules, and its map.

import { request } from "../api.js";
import { el } from "../dom.js";
import { Picture } from "../picture.js";
import { draft } from "./draft.js";
import { askForLoop } from "./track-dialogs.js";

export function preview() {
  const drawing = (route, body) => async (width) => {
    if (draft.faults.length) throw new Error("It is drawn once the scenario has no errors.");
    const options = {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body()),
    };
    return (await request(`v1/${route}?width=${width}`, options)).text();
  };
  const graph = new Picture(drawing("diagram", () => ({ scenario: draft.document })));
  const map = new Picture(drawing("map", () => draft.document));
  const about = el("p.help.about");
  map.element.classList.add("map", "sections");
  map.element.addEventListener("click", ({ clientX: x, clientY: y }) => {
    // A section is a thin line, so a click anywhere on its row will do. Of two in a row, the nearer counts.
    const boxes = [...map.element.querySelectorAll(".section")].map((section) => ({
      ...section.getBoundingClientRect().toJSON(),
      index: Number(section.dataset.index),
    }));
    const distance = ({ left, right }) => Math.max(left - x, x - right, 0);
    const row = boxes.filter(({ top, bottom }) => top <= y && y <= bottom);
    const beside = x > Math.max(...boxes.map(({ right }) => right)) + 10;
    row.sort((one, other) => (beside ? one.height - other.height : distance(one) - distance(other)));
    if (row.length) askForLoop(row[0].index);
  });
  const update = () => {
    about.textContent = Array.isArray(draft.document.baseline)
      ? "The baseline timetable, with each place where it breaks a rule."
      : "Each train as if it ran alone, with each place where a solve must step in.";
    graph.refresh();
    map.refresh();
  };
  const hint = el("p.help.about", {}, "Click a section to add a loop in it.");
  return { element: el("div", {}, about, graph.element, hint, map.element), update, path: "" };
}
