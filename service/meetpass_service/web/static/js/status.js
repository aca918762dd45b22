// A job's state in one word, and in one sentence.

import { el } from "./dom.js";

const MEANINGS = {
  queued: "Waiting for a worker.",
  running: "Looking for better timetables, and for a proof that there are none.",
  failed: "The solver could not finish.",
  cancelled: "Stopped before a timetable was found.",
  optimal: "The timetable obeys every rule, and every level of the objective is proved best.",
  feasible:
    "The timetable obeys every rule. It is not proved best: the bound shows how much better one could be.",
  infeasible: "It is proved that no timetable meets all the requirements.",
  unknown: "The search stopped with neither a timetable nor a proof that there is none.",
};

const OF_CAPACITY = {
  running: "Looking for the shortest interval at which the trains can repeat.",
  succeeded: "A study of capacity.",
  cancelled: "Stopped early.",
};

/** Whether its result is a scenario's timetable, and not a capacity or the solution of a DISPLIB problem. */
export function plansScenario(job) {
  return job.kind === "solve" && job.format === "scenario";
}

export function isOver(job) {
  return job.status !== "queued" && job.status !== "running";
}

export function badge(job) {
  const word = job.status === "succeeded" ? job.solve_status : job.status;
  return el("span.badge", { "data-status": word }, word);
}

export function meaning(job) {
  if (job.kind === "capacity" && job.status in OF_CAPACITY) return OF_CAPACITY[job.status];
  if (job.status === "cancelled" && job.solve_status === "feasible") {
    return `Stopped early, with the best so far. ${MEANINGS.feasible}`;
  }
  return MEANINGS[job.status === "succeeded" ? job.solve_status : job.status];
}
