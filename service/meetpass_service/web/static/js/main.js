// Shows the view that the address names: #/ for the scenario, #/jobs, #/jobs/ID[/print][?date=], or #/days[/ID].

import { dayView } from "./day/day-view.js";
import { daysView } from "./day/days-view.js";
import { fill } from "./dom.js";
import { jobView } from "./job-view.js";
import { jobsView } from "./jobs-view.js";
import { clearNotice, report } from "./notice.js";
import { printView } from "./print-view.js";
import { loadFile, scenarioView } from "./scenario-view.js";

const main = document.querySelector("main");
let visit = new AbortController();

function show() {
  visit.abort();
  visit = new AbortController();
  clearNotice();
  const [, page, id, ...rest] = location.hash.split("?")[0].split("/").map(decoded);
  const here = ["jobs", "days"].includes(page) ? `#/${page}` : "#/";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === here ? "page" : null;
  }
  document.title = "meetpass";
  if (page === "days") fill(main, id ? dayView(id, visit.signal) : daysView(visit.signal));
  else if (page !== "jobs") fill(main, scenarioView());
  else if (!id) fill(main, jobsView(visit.signal));
  else if (rest[0] === "print") fill(main, printView(id, visit.signal, ...rest.slice(1)));
  else fill(main, jobView(id, visit.signal, ...rest));
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  const [file] = event.dataTransfer.files;
  if (!file) return;
  event.preventDefault();
  loadFile(file).catch(report);
});

show();
