// The time–distance graph. The service draws every view, so the page and the exported picture are the same.
// Until a new drawing arrives, the last one is stretched and slid into place.

import { getText, jobPath } from "./api.js";
import { button, card, el, fill, options, parseSvg } from "./dom.js";
import { clock, parseClock, siteNames } from "./format.js";
import { listenForGestures } from "./gestures.js";
import { callNear, tipContent } from "./hover.js";
import { report } from "./notice.js";

const SHORTEST_S = 60;
const PIXELS_PER_TRAIN = 30;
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
  #trains = [];
  #chosen = "";
  #whole;
  #hours;
  #moved = false;
  #drawn = null;
  #askedWidth;
  #stale = false;
  #drawing = false;

  constructor(id, scenario, signal, onChoose) {
    Object.assign(this, {
      id,
      signal,
      onChoose,
      names: siteNames(scenario),
      previous: scenario.previous_plan,
    });
    const controls = [
      el("label.inline", {}, "Train", this.#menu),
      el("label.inline", {}, "From", this.#clocks[0]),
      el("label.inline", {}, "To", this.#clocks[1]),
      el(
        "span.joined",
        {},
        button("−", () => this.zoom(1.6), { "aria-label": "Zoom out" }),
        button("+", () => this.zoom(1 / 1.6), { "aria-label": "Zoom in" }),
        button("All", () => this.showAll(), { "aria-label": "Show all hours" }),
      ),
    ];
    const help =
      "Drag to pan. Ctrl+scroll, pinch or double-click to zoom. Click a train for its speed profile. Keys: ← → pan, + − zoom, 0 all hours, ↑ ↓ choose a train.";
    this.element = card(
      "Train graph",
      controls,
      this.#stage,
      this.#slider,
      el("p.help", { id: "graph-help" }, help),
    );
    listenForGestures(this.#stage, this);
    const resized = new ResizeObserver(
      () => this.#hours && this.#askedWidth !== this.#width() && this.#redraw(),
    );
    resized.observe(this.#stage);
    signal.addEventListener("abort", () => resized.disconnect());
  }

  show({ timetable, baseline, changes }) {
    this.#trains = timetable.toSorted((one, other) => span(one)[0] - span(other)[0]);
    const earlier = (this.previous ?? baseline?.timetable ?? []).filter(
      (train) => train.calls[0]?.arrival_s != null,
    );
    this.#whole = padded([...timetable, ...earlier]);
    fill(this.#menu, options([["", "none"], ...timetable.map(({ id }) => [id, id])]));
    this.#menu.value = this.#chosen;
    if (this.#chosen) this.onChoose(this.#trains.find(({ id }) => id === this.#chosen));
    this.#setHours(...(this.#moved ? this.#hours : this.#openingHours(changes ?? [])), this.#moved);
  }

  /** Pick a train out, and bring it into view. An empty id picks none. */
  choose(id) {
    const train = this.#trains.find((each) => each.id === id);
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
    this.#setHours(...this.#whole);
  }

  /** Multiply the hours shown, keeping the time at the screen's `clientX` in place. */
  zoom(factor, clientX) {
    const [from, to] = this.#hours;
    const share =
      clientX == null || !this.#drawn
        ? 0.5
        : (this.#point({ clientX }).x - this.#drawn.left) / this.#drawn.span;
    const length = Math.max(SHORTEST_S, (to - from) * factor);
    const start = from + (to - from - length) * share;
    this.#setHours(start, start + length);
  }

  /** Move later in the day by so many pixels. */
  pan(pixels) {
    const [from, to] = this.#hours;
    if (this.#drawn) this.#startAt(from + (pixels * (to - from)) / this.#drawn.span);
  }

  click(event) {
    this.choose(this.#hit(event)?.train.id ?? "");
  }

  hover(event) {
    const hit = event && this.#hit(event);
    this.#emphasise("hovered", hit?.train.id ?? "");
    this.#tip.hidden = !hit;
    if (!hit) return;
    const { x, y } = this.#point(event, this.#stage);
    fill(this.#tip, tipContent(hit, this.names, this.previous));
    const { offsetWidth: width, offsetHeight: height } = this.#tip;
    this.#tip.style.left = `${Math.max(0, x + 16 + width > this.#stage.clientWidth ? x - 16 - width : x + 16)}px`;
    this.#tip.style.top = `${y - height - 8 < 0 ? y + 16 : y - height - 8}px`;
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
      this.#setHours(...this.#hours);
    } else if (from < to) this.#setHours(from, Math.max(to, from + SHORTEST_S));
    else this.#startAt(from === Math.round(this.#hours[0]) ? to - this.#hours[1] + this.#hours[0] : from);
  }

  #startAt(from) {
    this.#setHours(from, from + this.#hours[1] - this.#hours[0]);
  }

  #setHours(from, to, moved = true) {
    const [first, last] = this.#whole;
    const length = Math.min(to - from, last - first);
    const start = Math.max(first, Math.min(from, last - length));
    this.#hours = [start, start + length];
    this.#moved = moved;
    this.#clocks.forEach((input, end) => (input.value = clock(this.#hours[end])));
    Object.assign(this.#slider, {
      min: first,
      max: last - length,
      value: start,
      disabled: length >= last - first,
    });
    this.#slider.style.setProperty("--share", length / (last - first));
    this.#slider.ariaValueText = this.#hours.map(clock).join(" to ");
    this.#tip.hidden = true;
    this.#stretch();
    this.#redraw();
  }

  #width() {
    return Math.max(320, Math.min(4000, this.#stage.clientWidth));
  }

  /** One request at a time, always for the latest view. */
  async #redraw() {
    this.#stale = true;
    if (this.#drawing) return;
    this.#drawing = true;
    this.#stage.ariaBusy = "true";
    try {
      while (this.#stale) {
        this.#stale = false;
        const [from, to] = this.#hours.map(Math.round);
        this.#askedWidth = this.#width();
        const query = new URLSearchParams({ from, to, width: this.#askedWidth });
        this.#adopt(parseSvg(await getText(`${jobPath(this.id, "diagram.svg")}?${query}`, this.signal)));
        if (this.#stale) await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      }
    } catch (error) {
      report(error);
    } finally {
      this.#drawing = false;
      this.#stage.ariaBusy = "false";
    }
  }

  #adopt(svg) {
    const { from, to } = svg.querySelector(".strip").dataset;
    const frame = svg.querySelector(".frame");
    const [left, span] = ["x", "width"].map((name) => Number(frame.getAttribute(name)));
    const levels = new Map(
      [...svg.querySelectorAll(".site")].map(({ dataset }) => [dataset.site, Number(dataset.y)]),
    );
    this.#drawn = { from: Number(from), to: Number(to), left, span, levels };
    svg.ariaLabel = svg.querySelector("title").textContent;
    // The browser would show these on top of the page's own tip.
    for (const title of svg.querySelectorAll(":scope > title, .train title, .meet title")) title.remove();
    fill(this.#picture, svg);
    this.#emphasise("chosen", this.#chosen);
    this.#stretch();
  }

  #stretch() {
    if (!this.#drawn) return;
    const { from, to, left, span } = this.#drawn;
    const scale = (to - from) / (this.#hours[1] - this.#hours[0]);
    const shift = this.#x(from) - left * scale;
    for (const layer of this.#picture.querySelectorAll(".stretches")) {
      layer.setAttribute("transform", `matrix(${scale} 0 0 1 ${shift} 0)`);
    }
    for (const mark of this.#picture.querySelectorAll(".slides > *")) {
      const x = mark.dataset.x * scale + shift;
      mark.setAttribute("transform", `translate(${x - mark.dataset.x} 0)`);
      mark.setAttribute("visibility", x < left - 2 || x > left + span + 2 ? "hidden" : "visible");
    }
  }

  #emphasise(state, id) {
    this.#stage.classList.toggle(`has-${state}`, id !== "");
    for (const part of this.#picture.querySelectorAll("[data-train]")) {
      part.classList.toggle(state, part.dataset.train === id);
    }
  }

  #x(time) {
    const [from, to] = this.#hours;
    return this.#drawn.left + ((time - from) * this.#drawn.span) / (to - from);
  }

  #point({ clientX, clientY }, within = this.#picture) {
    const { left, top } = within.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  #hit(event) {
    const point = this.#point(event);
    if (!this.#drawn || point.x < this.#drawn.left || point.x > this.#drawn.left + this.#drawn.span)
      return null;
    return callNear(this.#trains, point, (time) => this.#x(time), this.#drawn.levels);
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
