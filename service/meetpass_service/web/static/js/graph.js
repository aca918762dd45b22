// The time–distance graph. The service draws every view, so the page and the exported picture are the same.
// Until a new drawing arrives, the last one is stretched and slid into place.

import { getText, jobPath, pause } from "./api.js";
import { button, card, el, fill, options, parseSvg, stepButton } from "./dom.js";
import { Drawing } from "./drawing.js";
import { clock, parseClock, siteNames } from "./format.js";
import { listenForGestures } from "./gestures.js";
import { tipContent } from "./hover.js";
import { report } from "./notice.js";
import { PathChooser } from "./path-chooser.js";

const SHORTEST_S = 60;
const PIXELS_PER_TRAIN = 30;
const REACH_PIXELS = 10;
const PAUSE_MS = 60;

export class Graph {
  #picture = el("div.picture");
  #tip = el("div.tip", { hidden: true });
  #stage = el(
    "div.graph",
    {
      tabindex: 0,
      role: "application",
      "aria-label": "Time–distance graph",
      "aria-describedby": "graph-help",
    },
    this.#picture,
    this.#tip,
  );
  #slider = el("input.slider", {
    type: "range",
    step: "any",
    "aria-label": "Move through the day",
    oninput: () => this.#startAt(Number(this.#slider.value)),
  });
  #clocks = ["From", "To"].map(() => el("input.time", { onchange: () => this.#typed() }));
  #menu = el("select", { onchange: () => this.choose(this.#menu.value) });
  #path;
  #trains = [];
  #byId = new Map();
  #chosen = "";
  #whole;
  #hours;
  #moved = false;
  #drawn = null;
  #askedWidth;
  #stale = false;
  #drawing = false;

  constructor(id, scenario, signal, onChoose) {
    this.id = id;
    this.signal = signal;
    this.onChoose = onChoose;
    this.names = siteNames(scenario);
    this.previous = scenario.previous_plan;
    const controls = [
      el("label.inline", {}, "Train", this.#menu),
      el("label.inline", {}, "From", this.#clocks[0]),
      el("label.inline", {}, "To", this.#clocks[1]),
      el(
        "span.joined",
        {},
        stepButton("−", () => this.zoom(1.6), { "aria-label": "Zoom out" }),
        stepButton("+", () => this.zoom(1 / 1.6), { "aria-label": "Zoom in" }),
        button("All", () => this.showAll(), { "aria-label": "Show all hours" }),
      ),
    ];
    const help =
      "Drag the paper to pan. Ctrl+scroll, pinch or double-click to zoom. Click a train for its speed profile. Keys: ← → pan, + − zoom, 0 all hours, ↑ ↓ choose a train.";
    this.#path = new PathChooser(scenario, () => this.redraw());
    this.tools = el("div.controls.tools", {}, this.#path.element);
    this.help = el("p.help", { id: "graph-help" }, help);
    this.element = card("Train graph", controls, this.tools, this.#stage, this.#slider, this.help);
    listenForGestures(this.#stage, this);
    const resized = new ResizeObserver(
      () => this.#hours && this.#askedWidth !== this.#width() && this.redraw(),
    );
    resized.observe(this.#stage);
    signal.addEventListener("abort", () => resized.disconnect());
  }

  get hours() {
    return this.#hours;
  }

  get chosen() {
    return this.#chosen;
  }

  get secondsPerPixel() {
    return (this.#hours[1] - this.#hours[0]) / this.#drawn.span;
  }

  /** The text of the SVG for these URLSearchParams. */
  draw(query) {
    return getText(`${jobPath(this.id, "diagram.svg")}?${query}`, this.signal);
  }

  /** The text of the SVG for the hours and the path on the screen. */
  drawView() {
    const [start, end] = this.#hours.map(Math.round);
    const view = Object.entries({ start, end, width: this.#width() });
    return this.draw(new URLSearchParams([...view, ...this.#path.query()]));
  }

  show({ timetable, baseline, changes }) {
    const earlier = (this.previous ?? baseline?.timetable ?? []).filter(
      (train) => train.calls[0]?.arrival_s != null,
    );
    this.#take(timetable, padded([...timetable, ...earlier]));
    if (this.#chosen) this.onChoose(this.#byId.get(this.#chosen));
    this.setHours(...(this.#moved ? this.#hours : this.#openingHours(changes ?? [])), this.#moved);
  }

  /** With no timetable, the service chooses the trains and the hours that show why. Resolves to those trains. */
  async showUnsolved() {
    const drawing = new Drawing(
      parseSvg(await this.draw(new URLSearchParams({ width: String(this.#width()) }))),
    );
    const [timetable, hours] = [drawing.timetable(), [drawing.from, drawing.to]];
    this.#take(timetable, widest(hours, padded(timetable)));
    this.setHours(...hours);
    return timetable;
  }

  /** Other times for the same trains. The hours stay. */
  replaceTrains(timetable) {
    this.#take(timetable, widest(this.#whole, padded(timetable)));
    this.setHours(...this.#hours);
  }

  /** Bring a time into view. */
  reveal(time) {
    const [from, to] = this.#hours;
    if (time < from || time > to) this.#startAt(time - (to - from) / 2);
    this.#stage.scrollIntoView({ block: "nearest" });
  }

  /** Pick a train out, and bring it into view. An empty id picks none. */
  choose(id) {
    const train = this.#byId.get(id);
    this.#menu.value = this.#chosen = train ? id : "";
    this.#emphasise("chosen", this.#chosen);
    this.onChoose(train);
    const [from, to] = this.#hours;
    if (train && (span(train)[1] < from || span(train)[0] > to))
      this.#startAt(span(train)[0] - (to - from) / 4);
  }

  /** Choose the next train to start, or with -1 the one before. */
  step(direction) {
    const index = this.#trains.findIndex(({ id }) => id === this.#chosen);
    const next =
      index < 0
        ? this.#trains.find((train) => span(train)[1] >= this.#hours[0])
        : this.#trains[index + direction];
    if (next) this.choose(next.id);
  }

  showAll() {
    this.setHours(...this.#whole);
  }

  /** Multiply the hours shown, keeping the time at the screen's `clientX` in place. */
  zoom(factor, clientX) {
    const [from, to] = this.#hours;
    const share =
      clientX == null || !this.#drawn
        ? 0.5
        : (this.#point({ clientX, clientY: 0 }).x - this.#drawn.left) / this.#drawn.span;
    const length = Math.max(SHORTEST_S, (to - from) * factor);
    const start = from + (to - from - length) * share;
    this.setHours(start, start + length);
  }

  /** Move later in the day by so many pixels. */
  pan(pixels) {
    const [from, to] = this.#hours;
    if (this.#drawn) this.#startAt(from + (pixels * (to - from)) / this.#drawn.span);
  }

  click(event) {
    this.choose(this.hit(event)?.train.id ?? "");
  }

  /** {train, call} at the pointer, or null. */
  hit(event, reach = REACH_PIXELS) {
    return this.#drawn?.hit(this.#point(event), this.#hours, this.#byId, reach) ?? null;
  }

  /** What a drag from here does with the pixels that it has come, if it does not pan. */
  grab(_event) {
    return null;
  }

  /** Move the chosen train, where trains can be moved. */
  nudge(_direction) {}

  hover(event) {
    const hit = event && this.hit(event);
    this.#stage.classList.toggle("can-grab", Boolean(hit && this.grab(event)));
    this.#emphasise("hovered", hit?.train.id ?? "");
    this.#tip.hidden = !hit;
    if (!hit) return;
    const { x, y } = this.#point(event, this.#stage);
    fill(this.#tip, tipContent(hit, this.names, this.previous));
    const { offsetWidth: width, offsetHeight: height } = this.#tip;
    this.#tip.style.left = `${Math.max(0, x + 16 + width > this.#stage.clientWidth ? x - 16 - width : x + 16)}px`;
    this.#tip.style.top = `${y - height - 8 < 0 ? y + 16 : y - height - 8}px`;
  }

  #take(timetable, whole) {
    const same = timetable.length === this.#byId.size && timetable.every(({ id }) => this.#byId.has(id));
    this.#trains = timetable.toSorted((one, other) => span(one)[0] - span(other)[0]);
    this.#byId = new Map(timetable.map((train) => [train.id, train]));
    this.#whole = whole;
    if (same) return;
    fill(this.#menu, options([["", "none"], ...timetable.map(({ id }) => [id, id])]));
    this.#menu.value = this.#chosen;
  }

  /** As many trains as can be read, from the first that a re-plan changed. */
  #openingHours(changes) {
    const count = Math.max(6, Math.floor(this.#width() / PIXELS_PER_TRAIN));
    if (this.#trains.length <= count) return this.#whole;
    const changed = new Set(changes.flatMap(({ trains }) => trains));
    const first = Math.max(0, this.#trains.findIndex(({ id }) => changed.has(id)) - 2);
    return padded(this.#trains.slice(first, first + Math.ceil(count * 0.75)));
  }

  #typed() {
    const [from, to] = this.#clocks.map((input) => parseClock(input.value));
    if (from === null || to === null) {
      report(new Error("Write the hours as HH:MM or HH:MM:SS."));
      this.setHours(...this.#hours);
    } else if (from < to) this.setHours(from, Math.max(to, from + SHORTEST_S));
    else this.#startAt(from === Math.round(this.#hours[0]) ? to - this.#hours[1] + this.#hours[0] : from);
  }

  #startAt(from) {
    this.setHours(from, from + this.#hours[1] - this.#hours[0]);
  }

  setHours(from, to, moved = true) {
    const [first, last] = this.#whole;
    const length = Math.min(to - from, last - first);
    const start = Math.max(first, Math.min(from, last - length));
    this.#hours = [start, start + length];
    this.#moved = moved;
    for (const [end, input] of this.#clocks.entries()) input.value = clock(this.#hours[end]);
    Object.assign(this.#slider, {
      min: first,
      max: last - length,
      value: start,
      disabled: length >= last - first,
    });
    this.#slider.style.setProperty("--share", String(length / (last - first)));
    this.#slider.ariaValueText = this.#hours.map(clock).join(" to ");
    this.#tip.hidden = true;
    this.#drawn?.fit(this.#hours, this.#byId);
    this.redraw();
    this.element.dispatchEvent(new Event("hours"));
  }

  #width() {
    return Math.max(320, Math.min(4000, this.#stage.clientWidth));
  }

  /** One request at a time, always for the latest view. */
  async redraw() {
    this.#stale = true;
    if (this.#drawing) return;
    this.#drawing = true;
    this.#stage.ariaBusy = "true";
    try {
      while (this.#stale) {
        this.#stale = false;
        this.#askedWidth = this.#width();
        this.#adopt(parseSvg(await this.drawView()));
        if (this.#stale) await pause(PAUSE_MS);
      }
    } catch (error) {
      report(error);
    } finally {
      this.#drawing = false;
      this.#stage.ariaBusy = "false";
    }
  }

  #adopt(svg) {
    this.#drawn = new Drawing(svg);
    fill(this.#picture, svg);
    this.#emphasise("chosen", this.#chosen);
    this.#drawn.fit(this.#hours, this.#byId);
  }

  #emphasise(state, id) {
    this.#stage.classList.toggle(`has-${state}`, id !== "");
    for (const part of this.#picture.querySelectorAll("[data-train]")) {
      part.classList.toggle(state, part.dataset.train === id);
    }
  }

  #point({ clientX, clientY }, within = this.#picture) {
    const { left, top } = within.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }
}

function span({ calls }) {
  return [calls[0].arrival_s, calls.at(-1).departure_s];
}

/** The hours that hold these trains, with a little room, to whole minutes. */
function padded(trains) {
  const from = Math.min(...trains.map((train) => span(train)[0]));
  const to = Math.max(...trains.map((train) => span(train)[1]));
  const room = Math.max(1, (to - from) / 100);
  return [Math.max(0, Math.floor((from - room) / 60) * 60), Math.ceil((to + room) / 60) * 60];
}

function widest(one, other) {
  return [Math.min(one[0], other[0]), Math.max(one[1], other[1])];
}
