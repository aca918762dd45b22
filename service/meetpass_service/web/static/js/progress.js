// A running job: its best value and its bound, as figures and as two lines that close in.

import { card, el, fill, svgEl } from "./dom.js";
import { gap, levelName, levelValue, number } from "./format.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [640, 150, 110, 590, 12, 126];

export class ProgressCard {
  #figures = el("dl.figures");
  #chart = svgEl("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: "closing", "aria-hidden": "true" });
  #level = el("span.muted");
  #history = [];
  #heardAt = 0;
  element = el(
    "div",
    { hidden: true },
    card("Progress", this.#level, el("div.progress", {}, this.#figures, this.#chart)),
  );

  update({ status, kind, format, progress, objective }) {
    this.element.hidden = status !== "running" || kind === "capacity";
    if (this.element.hidden) return;
    const last = this.#history.at(-1);
    if (progress && (progress.level !== last?.level || progress.seconds !== last.seconds)) {
      this.#history = [...this.#history.filter(({ level }) => level === progress.level), progress];
      this.#heardAt = performance.now();
    }
    const seconds = progress && progress.seconds + (performance.now() - this.#heardAt) / 1000;
    // DISPLIB's objective is a cost, with no unit.
    const terms = format !== "displib" && objective?.[progress?.level]?.terms;
    fill(this.#level, terms && `Level ${progress.level + 1} of ${objective.length}: ${levelName(terms)}`);
    const written = (value) => (terms ? levelValue(terms, value) : number(value));
    const figures = [
      ["Best value", written(progress?.value)],
      ["Bound", written(progress?.bound)],
      ["Gap", gap(progress?.gap)],
      ["Seconds", number(seconds, 0)],
    ];
    fill(
      this.#figures,
      figures.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))),
    );
    fill(this.#chart, closingLines(this.#history, seconds, written));
  }
}

function closingLines(history, now, written) {
  const values = history.flatMap(({ value, bound }) => [value, bound]).filter((value) => value != null);
  if (!values.length) return svgEl("text", { x: LEFT, y: HEIGHT / 2 }, "Looking for a first timetable…");
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const start = history.find(({ value, bound }) => value != null || bound != null).seconds;
  const x = (seconds) => LEFT + ((RIGHT - LEFT) * (seconds - start)) / Math.max(now - start, 0.001);
  const y = (value) =>
    high > low ? BOTTOM - 6 - ((BOTTOM - 6 - TOP) * (value - low)) / (high - low) : HEIGHT / 2;
  const steps = (name) => {
    const known = history.filter((point) => point[name] != null);
    return known.flatMap((point, index) =>
      [point.seconds, known[index + 1]?.seconds ?? now].map((seconds) => [x(seconds), y(point[name])]),
    );
  };
  const [best, bound] = [steps("value"), steps("bound")];
  const line = (points, name, shift) =>
    points.length > 0 && [
      svgEl("polyline", { points: points.join(" "), class: name }),
      svgEl("text", { x: RIGHT + 6, y: points.at(-1)[1] + shift }, name),
    ];
  const label = (words, at, level) => svgEl("text", { x: at, y: level, "text-anchor": "end" }, words);
  return [
    best.length > 0 &&
      bound.length > 0 &&
      svgEl("polygon", { points: [...best, ...bound.toReversed()].join(" ") }),
    svgEl("path", { d: `M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}` }),
    line(best, "best", -1),
    line(bound, "bound", 11),
    [...new Set([low, high])].map((value) => label(written(Math.round(value)), LEFT - 6, y(value) + 4)),
    [start, now].map((seconds) => label(`${number(seconds, 0)} s`, x(seconds), HEIGHT - 8)),
  ];
}
