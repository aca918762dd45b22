// Asks what to cancel, turn and drop, shows that beside only waiting, and commits it as ordinary events.

import { namedFields, openForm } from "../dialog.js";
import { button, card, el } from "../dom.js";
import { duration } from "../format.js";
import { action } from "../notice.js";
import { parsedMinutes, writtenMinutes } from "../scenario/typed.js";
import { figures, obstacles } from "./outlook.js";
import { tell } from "./stream.js";
import { WhatIf } from "./what-if.js";
import { givenUp, inWords } from "./words.js";

/** What a missed stop is proposed to cost, unless the day or its scenario says. */
const MISSED_STOP_S = 1800;

export class RecoveryCard {
  #missedStop = null;

  /** `onShow` is as for a `WhatIf`, and `onSent` gets the receipt of a commit. */
  constructor(id, railway, signal, { onShow, onSent }) {
    this.id = id;
    this.railway = railway;
    this.onSent = onSent;
    this.whatIf = new WhatIf(id, signal, onShow, (_, result, outdated) => this.#outcome(result, outdated));
    this.whatIf.onAgain = action(() => this.#ask());
    this.element = card(
      "Recovery",
      button("Close", () => this.close()),
      this.whatIf.element,
    );
    this.element.hidden = true;
  }

  async open() {
    const { known, scenario } = this.railway;
    const seconds =
      this.#missedStop ?? known?.missed_stop_s ?? scenario.rules?.missed_stop_s ?? MISSED_STOP_S;
    const { labels, values } = namedFields({
      cost: [
        "A missed stop is as bad as a delay of, min",
        el("input", { value: writtenMinutes(seconds), required: true }),
      ],
    });
    const turns = scenario.line.sites.some((site) => site.turn_s != null);
    const help = el(
      "p.help",
      {},
      "Trains are cancelled or turned early only where that saves more delay than this. ",
      turns ? "" : "The scenario gives no site a time to turn, so trains can only be cancelled. ",
      "Nothing changes until you commit it.",
    );
    const asked = await openForm("Plan a recovery", "Plan it", [labels, help], () => {
      this.#missedStop = parsedMinutes(values().cost ?? "0");
    });
    if (asked) await this.#ask();
  }

  close() {
    this.whatIf.discard();
    this.element.hidden = true;
  }

  async #ask() {
    this.element.hidden = false;
    this.element.scrollIntoView({ block: "nearest" });
    try {
      await this.whatIf.ask({ now: this.railway.now, missed_stop_s: this.#missedStop });
    } catch (error) {
      if (error.name !== "AbortError") this.close();
      throw error;
    }
  }

  /** A recovery that was planned before the newest report cannot be committed. */
  #outcome(result, outdated) {
    if (!result.metrics) return el("div.fault", {}, obstacles(result));
    const { recovery = {}, only_waiting: waiting, metrics, objective } = result;
    const items = givenUp(recovery);
    if (!items.length) return el("p", {}, "Nothing more is worth giving up: it is best to wait.");
    const [{ value }] = objective;
    const commit = async () => {
      const { now } = this.railway;
      const receipt = await tell(this.id, { now, ...recovery }, now);
      this.close();
      this.onSent(receipt);
    };
    return [
      figures([
        ["Only waiting", waiting == null ? "–" : duration(waiting)],
        ["With this", duration(value)],
        ["It saves", waiting == null ? "–" : duration(Math.max(0, waiting - value)), waiting > value],
      ]),
      el(
        "p.help",
        {},
        `That is ${duration(metrics.delay)} of delay, and lost service that counts as ${duration(metrics.lost_service)}. `,
        result.solve_status === "optimal" ? "No recovery is better." : "It is safe, and not proved best.",
      ),
      el(
        "ul.plain",
        { tabindex: 0 },
        items.map((told) => el("li", {}, inWords(told, this.railway))),
      ),
      !outdated && el("div.controls", {}, button("Commit it", action(commit), { class: "primary" })),
    ];
  }
}
