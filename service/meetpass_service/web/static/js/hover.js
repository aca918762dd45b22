// Which train the pointer is on, and what to say about it.

import { el } from "./dom.js";
import { duration } from "./format.js";

const REACH_PIXELS = 10;

/** The nearest train within reach, with its call nearest to the point: {train, call}, or null. */
export function callNear(trains, point, x, levels) {
  let [nearest, least] = [null, REACH_PIXELS];
  for (const train of trains) {
    const { calls } = train;
    if (x(calls[0].arrival_s) > point.x + least || x(calls.at(-1).departure_s) < point.x - least) continue;
    const corners = calls.flatMap((call) =>
      [call.arrival_s, call.departure_s].map((time) => ({ x: x(time), y: levels.get(call.site), call })),
    );
    for (let index = 1; index < corners.length; index += 1) {
      const [distance, share] = fromSegment(point, corners[index - 1], corners[index]);
      if (distance < least)
        [nearest, least] = [{ train, call: corners[share < 0.5 ? index - 1 : index].call }, distance];
    }
  }
  return nearest;
}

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
  if (late > 0) rows.push(["late", duration(late)]);
  return [
    el("strong", {}, `${train.id} at ${names.get(call.site)}`),
    el(
      "dl",
      {},
      [...rows, ["track", call.track]].map(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
    ),
  ];
}

export function passes({ calls }, call) {
  return call.arrival_s === call.departure_s && call !== calls[0] && call !== calls.at(-1);
}

/** The distance from a point to a segment, and how far along the segment its nearest point lies. */
function fromSegment(point, start, end) {
  const [dx, dy] = [end.x - start.x, end.y - start.y];
  const along = ((point.x - start.x) * dx + (point.y - start.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.max(0, Math.min(1, along));
  return [Math.hypot(start.x + dx * share - point.x, start.y + dy * share - point.y), share];
}
