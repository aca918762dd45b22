// One drawing of the graph, as the service made it: where its times and sites lie, and which train is at a point.

import { clock } from "./format.js";

export class Drawing {
  /** Each is {element, train, levels, pieces}. A train has one in each panel that it runs through. */
  #lines;

  constructor(svg) {
    const { from, to } = svg.querySelector(".strip").dataset;
    const frame = svg.querySelector(".frame");
    const [left, span] = ["x", "width"].map((name) => Number(frame.getAttribute(name)));
    this.svg = svg;
    this.from = Number(from);
    this.to = Number(to);
    this.left = left;
    this.span = span;
    this.#lines = [...svg.querySelectorAll(".strip")].flatMap((strip) => {
      const sites = [...strip.querySelectorAll(".site")];
      const levels = new Map(sites.map(({ dataset }) => [dataset.site, Number(dataset.y)]));
      return [...strip.querySelectorAll(".train[data-calls]")].map((element) => ({
        element,
        train: element.dataset.train,
        levels,
        pieces: JSON.parse(element.dataset.calls),
      }));
    });
    svg.ariaLabel = svg.querySelector("title").textContent;
    // The browser would show these on top of the page's own tip.
    for (const title of svg.querySelectorAll(":scope > title, .train title, .meet title")) title.remove();
  }

  /** The trains that are drawn, as a result would list them. */
  timetable() {
    const trains = new Map();
    for (const { train, pieces } of this.#lines) {
      const calls = trains.get(train) ?? trains.set(train, new Map()).get(train);
      for (const [site, arrival_s, departure_s] of pieces.flat()) {
        calls.set(site, {
          site,
          arrival_s,
          departure_s,
          arrival: clock(arrival_s),
          departure: clock(departure_s),
        });
      }
    }
    const inOrder = (one, other) => one.arrival_s - other.arrival_s;
    return [...trains].map(([id, calls]) => ({ id, calls: [...calls.values()].sort(inOrder) }));
  }

  /** Where a time lies while these hours are shown. */
  x(time, [from, to]) {
    return this.left + ((time - from) * this.span) / (to - from);
  }

  /** Stretch it to other hours, and slide each of `trains`, by id, to where it now runs. */
  fit(hours, trains) {
    const scale = (this.to - this.from) / (hours[1] - hours[0]);
    const shift = this.x(this.from, hours) - this.left * scale;
    for (const layer of this.svg.querySelectorAll(".stretches")) {
      layer.setAttribute("transform", `matrix(${scale} 0 0 1 ${shift} 0)`);
    }
    const moved = new Map();
    for (const line of this.#lines) {
      const pixels = (movedBy(line, trains) * this.span) / (this.to - this.from);
      if (pixels) line.element.setAttribute("transform", `translate(${pixels} 0)`);
      else line.element.removeAttribute("transform");
      moved.set(line.train, pixels);
    }
    for (const mark of this.svg.querySelectorAll(".slides > *")) {
      const x = (Number(mark.dataset.x) + (moved.get(mark.dataset.train) ?? 0)) * scale + shift;
      mark.setAttribute("transform", `translate(${x - mark.dataset.x} 0)`);
      mark.setAttribute(
        "visibility",
        x < this.left - 2 || x > this.left + this.span + 2 ? "hidden" : "visible",
      );
    }
  }

  /** The nearest of `trains` within reach, with its call nearest to the point: {train, call}, or null. */
  hit(point, hours, trains, reach) {
    if (point.x < this.left || point.x > this.left + this.span) return null;
    let [nearest, least] = [null, reach];
    for (const line of this.#lines.filter(({ train }) => trains.has(train))) {
      const by = movedBy(line, trains);
      for (const piece of line.pieces) {
        const corners = piece.flatMap(([site, ...times]) =>
          times.map((time) => ({ x: this.x(time + by, hours), y: line.levels.get(site), site })),
        );
        for (let index = 1; index < corners.length; index += 1) {
          const [distance, share] = fromSegment(point, corners[index - 1], corners[index]);
          if (distance < least) {
            [nearest, least] = [[line.train, corners[share < 0.5 ? index - 1 : index].site], distance];
          }
        }
      }
    }
    const train = nearest && trains.get(nearest[0]);
    const call = train?.calls.find(({ site }) => site === nearest[1]);
    return call ? { train, call } : null;
  }
}

/** Only a train that is marked as `moved` keeps its shape. Any other that differs waits for the next drawing. */
function movedBy({ train, pieces }, trains) {
  const own = trains.get(train);
  if (!own?.moved) return 0;
  const [site, , departure] = pieces[0][0];
  return own.calls.find((call) => call.site === site).departure_s - departure;
}

/** The distance from a point to a segment, and how far along the segment its nearest point lies. */
function fromSegment(point, start, end) {
  const [dx, dy] = [end.x - start.x, end.y - start.y];
  const along = ((point.x - start.x) * dx + (point.y - start.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.max(0, Math.min(1, along));
  return [Math.hypot(start.x + dx * share - point.x, start.y + dy * share - point.y), share];
}
