// What to say about the train that the pointer is on.

import { el } from "./dom.js";
import { duration } from "./format.js";

export function tipContent({ train, call }, names, previousPlan) {
  const dwell = call.departure_s - call.arrival_s;
  const rows = passes(train, call)
    ? [["passes", call.departure]]
    : [
        ["arrives", call.arrival],
        ["departs", call.departure],
        ["dwells", duration(dwell)],
      ];
  const planned = previousPlan
    ?.find(({ id }) => id === train.id)
    ?.calls.find(({ site }) => site === call.site);
  const late = call.departure_s - planned?.departure_s;
  if (call.track) rows.push(["track", call.track_name ?? call.track]);
  if (train.days) rows.push(["runs", train.days]);
  if (late > 0) rows.push(["late", duration(late)]);
  return [
    el("strong", {}, `${train.id} at ${names.get(call.site)}`),
    el(
      "dl",
      {},
      rows.map(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
    ),
  ];
}

export function passes({ calls }, call) {
  return call.arrival_s === call.departure_s && call !== calls[0] && call !== calls.at(-1);
}
