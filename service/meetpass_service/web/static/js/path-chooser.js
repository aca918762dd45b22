// Which way through the network the graph follows.

import { button, el, options } from "./dom.js";
import { siteNames } from "./format.js";
import { isNetwork } from "./network.js";

const FEW_SITES = 6;

export class PathChooser {
  #menus;

  constructor(scenario, onChange) {
    const { sites, sections } = scenario.line;
    const names = [...siteNames(scenario)];
    const named = sections.filter(({ id }) => id).map(({ id }) => [id, `section ${id}`]);
    const changed = () => {
      all.hidden = !this.query().length;
      onChange();
    };
    const menu = (words, choices) =>
      el("select", { "aria-label": words, onchange: changed }, options([["", "–"], ...choices]));
    this.#menus = {
      from: menu("Path begins at", names),
      to: menu("Path ends at", names),
      via: menu("Path passes", [...names, ...named]),
    };
    const clear = () => {
      for (const each of Object.values(this.#menus)) each.value = "";
      changed();
    };
    const all = button(isNetwork(scenario) ? "Whole network" : "Whole line", clear, { hidden: true });
    const { from, to, via } = this.#menus;
    const circles = sections.length >= sites.length;
    this.element = el(
      "div.controls",
      { hidden: !isNetwork(scenario) && sites.length <= FEW_SITES },
      el("label.inline", {}, "Path", from),
      el("label.inline", {}, "→", to),
      circles && el("label.inline", {}, "via", via),
      all,
    );
  }

  query() {
    return Object.entries(this.#menus).flatMap(([name, { value }]) => (value ? [[name, value]] : []));
  }
}
