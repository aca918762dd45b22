// A job's graph: with another job beside it, with simulated delay, and with trains that can be dragged to other times.

import { post, request } from "../api.js";
import { givenUp } from "../day/words.js";
import { around, button, el, fill, stepButton } from "../dom.js";
import { clock, counted, duration } from "../format.js";
import { Graph } from "../graph.js";
import { isReadOnly } from "../key.js";
import { trainIds } from "../network.js";
import { action } from "../notice.js";
import { askAboutDraft } from "../scenario/draft.js";
import { solveEdited } from "../scenario-view.js";
import { chosenDate } from "./dates.js";

const GRIP_PIXELS = 6;
const MOST_LISTED = 100;

export class PlanGraph extends Graph {
  #scenario;
  /** By train. Trains that an earlier move has parted are still of one service. */
  #serviceOf;
  #beside;
  #delays = el("input", { type: "checkbox", onchange: () => this.redraw() });
  #delayTool = el("label.inline", { hidden: true }, this.#delays, "Show where delay builds up");
  /** The timetable before any move. Nothing can be moved until it is known. */
  #plan = null;
  /** Seconds by train, now and before each move. */
  #moves = new Map();
  #past = [];
  #checked = {};
  #together = el("input", { type: "checkbox" });
  #moved = el("strong");
  #conflicts = el("div", { role: "status" });
  #bar = el(
    "div.moves",
    { hidden: true, role: "group", "aria-label": "Moved trains" },
    el(
      "div.controls",
      {},
      this.#moved,
      stepButton("Undo", () => this.#undo()),
      button("Put back", () => this.#begin(new Map())),
      button(
        "Solve with this",
        action(() => solveEdited(this.id, this.#scenario, this.#edit(this.#moves))),
        { class: "primary" },
      ),
    ),
    this.#conflicts,
  );

  constructor(id, scenario, signal, onChoose) {
    super(id, scenario, signal, onChoose);
    this.#scenario = scenario;
    this.#serviceOf = new Map(
      scenario.services.flatMap((service) =>
        trainIds(service).map((train) => [train, service.part_of ?? service.id]),
      ),
    );
    this.tools.append(this.#delayTool);
    this.element.append(this.#bar);
    this.element.addEventListener("keydown", (event) => {
      if (event.key === "z" && (event.ctrlKey || event.metaKey) && !around(event, "input")) this.#undo();
    });
  }

  showBeside(job) {
    this.#beside = job;
    this.redraw();
  }

  /**
   * The job has ended with these trains. What has already happened in a re-plan cannot be moved, and nor can the
   * parts of trains that a `recovery` has cut, as the scenario has only the whole ones.
   */
  settle(timetable, solved, recovery = null) {
    const { situation, primary_delays: delays } = this.#scenario;
    if (!solved) this.help.textContent = this.help.textContent.replace(/Click a train.*?\. /, "");
    this.#delayTool.hidden = !solved || !delays || Boolean(situation);
    if (
      situation ||
      givenUp(recovery).length ||
      chosenDate() ||
      isReadOnly() ||
      timetable.length < this.#serviceOf.size
    )
      return;
    this.#plan = timetable;
    this.help.prepend("Drag a train to move it, or choose it and press Shift+← →. ");
    if (new Set(this.#serviceOf.values()).size < this.#serviceOf.size) {
      this.help.before(
        el("label.inline.together", {}, this.#together, "Move a train's whole service with it"),
      );
    }
  }

  /** A finger is wide and must be able to pan, so it holds only the train that is chosen. */
  grab(event) {
    const finger = event.pointerType === "touch";
    const { train } = (this.#plan && this.hit(event, finger ? 4 * GRIP_PIXELS : GRIP_PIXELS)) ?? {};
    if (!train || (finger && train.id !== this.chosen)) return null;
    const before = this.#moves;
    const step = Math.max(this.#scenario.rules?.time_step_s ?? 1, this.secondsPerPixel > 2 ? 60 : 10);
    return (pixels) => {
      const moves = this.#shifted(
        before,
        train.id,
        Math.round((pixels * this.secondsPerPixel) / step) * step,
      );
      if (moves.get(train.id) === this.#moves.get(train.id)) return;
      if (this.#moves === before) this.#begin(moves);
      else this.#set(moves);
    };
  }

  nudge(direction) {
    if (!this.#plan || !this.chosen) return;
    const step = Math.max(60, this.#scenario.rules?.time_step_s ?? 1);
    this.#begin(this.#shifted(this.#moves, this.chosen, direction * step));
  }

  async draw(query) {
    const [moves, signal] = [this.#moves, this.signal];
    if (!moves.size) {
      if (chosenDate()) query.set("date", chosenDate());
      if (this.#beside) query.set("beside", this.#beside);
      if (this.#delays.checked) query.set("delays", "true");
      return super.draw(query);
    }
    if (this.#checked.moves !== moves) {
      const { document } = await askAboutDraft(
        { text: JSON.stringify(this.#scenario), edit: this.#edit(moves) },
        { signal },
      );
      this.#checked = { moves, body: { scenario: document, timetable: given(this.#timetable(moves)) } };
    }
    const { body } = this.#checked;
    this.#checked.check ??= post("v1/check", JSON.stringify(body));
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, signal };
    const picture = request(`v1/diagram?${query}`, {
      ...options,
      body: JSON.stringify({ ...body, beside: given(this.#plan) }),
    });
    const [response, check] = await Promise.all([picture, this.#checked.check]).catch((error) => {
      this.#checked = {};
      throw error;
    });
    if (moves === this.#moves) this.#list(check);
    return response.text();
  }

  /** No train is moved to before midnight. */
  #shifted(moves, id, seconds) {
    const alike = ([, service]) => service === this.#serviceOf.get(id);
    const ids = new Set(
      this.#together.checked ? [...this.#serviceOf].filter(alike).map(([train]) => train) : [id],
    );
    const starts = this.#plan
      .filter((train) => ids.has(train.id))
      .map((train) => train.calls[0].arrival_s + (moves.get(train.id) ?? 0));
    const by = Math.max(seconds, -Math.min(...starts));
    const next = new Map([...moves, ...[...ids].map((each) => [each, (moves.get(each) ?? 0) + by])]);
    return new Map([...next].filter(([, total]) => total));
  }

  #begin(moves) {
    this.#past.push(this.#moves);
    this.#set(moves);
  }

  #undo() {
    if (this.#past.length) this.#set(this.#past.pop());
  }

  #set(moves) {
    this.#moves = moves;
    const words = [...moves].map(
      ([id, by]) => `${id} leaves ${duration(Math.abs(by))} ${by < 0 ? "earlier" : "later"}`,
    );
    this.#moved.textContent =
      words.slice(0, 3).join(", ") + (words.length > 3 ? `, and ${words.length - 3} more` : "");
    this.#bar.hidden = !moves.size;
    this.#delays.disabled = moves.size > 0;
    this.#conflicts.ariaBusy = "true";
    if (!moves.size) fill(this.#conflicts);
    this.replaceTrains(this.#timetable(moves));
  }

  #timetable(moves) {
    return this.#plan.map((train) => {
      const by = moves.get(train.id) ?? 0;
      const later = ({ site, arrival_s: arrives, departure_s: departs }) => ({
        site,
        arrival_s: arrives + by,
        departure_s: departs + by,
        arrival: clock(arrives + by),
        departure: clock(departs + by),
      });
      return { ...train, moved: true, calls: by ? train.calls.map(later) : train.calls };
    });
  }

  #edit(moves) {
    const planned = Object.fromEntries(this.#plan.map(({ id, calls }) => [id, calls[0].departure_s]));
    return { kind: "move_trains", planned, by_s: Object.fromEntries(moves) };
  }

  #list({ violations }) {
    const item = ({ message, time_s: time }) =>
      el("li", {}, time == null ? message : button(message, () => this.reveal(time), { class: "link" }));
    this.#conflicts.ariaBusy = "false";
    this.#bar.classList.toggle("clear", !violations.length);
    fill(
      this.#conflicts,
      violations.length
        ? [
            el(
              "p",
              {},
              el("strong.fault", {}, counted(violations.length, "conflict")),
              ". A solve keeps the new departure, and looks for waits and meets that fit it.",
            ),
            el("ul.edits", {}, violations.slice(0, MOST_LISTED).map(item)),
          ]
        : el("p", {}, el("strong.good", {}, "No conflicts"), ". The timetable obeys every rule like this."),
    );
  }
}

/** Times only: a train that has moved may need another track, which the check then finds. */
function given(timetable) {
  const times = ({ site, arrival_s, departure_s }) => ({ site, arrival_s, departure_s });
  return timetable.map(({ id, calls }) => ({ id, calls: calls.map(times) }));
}
