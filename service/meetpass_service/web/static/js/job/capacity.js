// How often the services can repeat, where the line is tightest, and what more track would give.

import { getText } from "../api.js";
import { button, card, el, table } from "../dom.js";
import { duration, number, siteNames } from "../format.js";
import { writing } from "../key.js";
import { action } from "../notice.js";
import { Picture } from "../picture.js";
import { solveEdited } from "../scenario-view.js";

export function capacityCards(id, scenario, capacity, signal) {
  const { least_interval_s: interval, bottleneck, without_turnarounds: turns, warnings } = capacity;
  const names = siteNames(scenario);
  const figure = (name, value, note) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value, note && el("small.muted", {}, note)));
  const figures = [
    figure("Least interval", intervalOf(capacity), proof(capacity)),
    interval && figure("Trains an hour", number(3600 / interval, 2), "of each service"),
    bottleneck &&
      figure(
        "Bottleneck",
        `${names.get(bottleneck.from)} – ${names.get(bottleneck.to)}`,
        bottleneck.least_interval_s && `alone, it needs ${duration(bottleneck.least_interval_s)}`,
      ),
    turns &&
      figure(
        "Bottleneck",
        `Turnarounds at ${turns.sites.map((site) => names.get(site)).join(", ")}`,
        `without them, ${intervalOf(turns)}`,
      ),
  ];
  const row = ({ studied: loop, name, action: words, edit }) => {
    const build = () => solveEdited(id, scenario, edit, "capacity");
    const saving = interval && loop.least_interval_s && interval - loop.least_interval_s;
    const settled = loop.solve_status === "infeasible" || (saving === 0 && loop.solve_status === "optimal");
    // A loop that the study never came to has the line's own interval, and the bound that holds for anything.
    const studied = saving > 0 || loop.bound_s !== 1;
    return [
      name,
      studied
        ? [intervalOf(loop), el("small.muted", {}, ` ${proof(loop)}`)]
        : el("span.muted", {}, "not studied"),
      saving > 0
        ? el("strong.good", {}, duration(saving))
        : settled
          ? "nothing"
          : el("span.muted", {}, "not known"),
      writing(button(words, action(build))),
    ];
  };
  const upgrades = (title, heading, listed) => {
    const best = listed.toSorted(
      (one, other) => (one.studied.least_interval_s ?? 1e9) - (other.studied.least_interval_s ?? 1e9),
    );
    const rows = table([heading, "Least interval", "Saves", ""], best.map(row));
    return best.length > 0 && card(title, null, el("div.numeric", {}, rows));
  };
  const loops = [
    ...capacity.with_loop_at.map((loop) => loopAt(scenario, names, loop)),
    ...(capacity.with_loop_between ?? []).map((loop) => loopBetween(scenario, names, loop)),
  ];
  const doubled = (capacity.with_double_track ?? []).map((each) => doubleTrack(names, each));
  const pattern =
    interval && new Picture((width) => getText(`web/jobs/${id}/pattern.svg?width=${width}`, signal));
  return [
    card(
      "Capacity",
      el("span.muted", {}, `${number(capacity.seconds, 2)} s`),
      el("dl.figures.wide", {}, figures),
      el(
        "p.help",
        {},
        "The shortest period at which one train of each service can repeat for ever. Their windows and intervals are set aside.",
      ),
      warnings?.map((warning) => el("p.warning", {}, warning)),
      pattern?.element,
    ),
    upgrades("With one more loop", "At", loops),
    upgrades("With double track", "Between", doubled),
  ];
}

// Each of these gives what was `studied`, its `name`, the words of its `action`, and the `edit` that builds it.

function loopAt(scenario, names, studied) {
  const index = scenario.line.sites.findIndex((site) => site.id === studied.site);
  const { tracks, block_post: isPost } = scenario.line.sites[index];
  const value = Array.isArray(tracks) ? [tracks[0], { ...tracks[0], name: undefined }] : 2;
  /** @type {object[]} */
  const steps = [{ op: "add", path: `/line/sites/${index}/tracks`, value }];
  if (isPost === false) steps.push({ op: "add", path: `/line/sites/${index}/block_post`, value: true });
  return {
    studied,
    name: names.get(studied.site),
    action: "Give it two tracks",
    edit: { kind: "patch", steps },
  };
}

function loopBetween({ line }, names, studied) {
  const { from, to, section, share, at_m: metres } = studied;
  const far = metres ? `${number(metres / 1000, 1)} km` : `${Math.round(100 * share)}% of the way`;
  const taken = new Set([...line.sites, ...line.sections].map((each) => each.id));
  let id = "Loop";
  for (let count = 2; taken.has(id); count++) id = `Loop-${count}`;
  const name = `${far} from ${names.get(from)} to ${names.get(to)}`;
  return { studied, name, action: "Add the loop", edit: { kind: "add_loop", section, id, share } };
}

function doubleTrack(names, studied) {
  const steps = studied.sections.map((k) => ({ op: "add", path: `/line/sections/${k}/tracks`, value: 2 }));
  const name = `${names.get(studied.from)} – ${names.get(studied.to)}`;
  return { studied, name, action: "Double it", edit: { kind: "patch", steps } };
}

function intervalOf({ least_interval_s: interval, solve_status: status }) {
  return interval ? duration(interval) : status === "infeasible" ? "None" : "None found";
}

function proof({ solve_status: status, bound_s: bound }) {
  if (status === "optimal" || status === "infeasible") return "proved";
  return bound > 1 ? `not proved; none is below ${duration(bound)}` : "not proved";
}
