// The map of the network, and the tracks of one of its sites over the graph's hours.

import { getText, jobPath, withQuery } from "../api.js";
import { around, card, el, options } from "../dom.js";
import { siteNames } from "../format.js";
import { Picture } from "../picture.js";
import { chosenDate } from "./dates.js";

export function stationsCard(id, scenario, { meets }, graph, signal, chooseTrain) {
  const menu = el("select", { onchange: () => choose(menu.value) }, options([...siteNames(scenario)]));
  const busiest = Map.groupBy(meets, ({ site }) => site);
  menu.value = [...busiest].sort(([, one], [, other]) => other.length - one.length)[0]?.[0] ?? menu.value;
  const drawn = (file, query) => getText(withQuery(jobPath(id, file), query), signal);
  const mark = () => {
    for (const site of map.element.querySelectorAll(".site"))
      site.classList.toggle("chosen", site.dataset.site === menu.value);
  };
  const map = new Picture((width) => drawn("map.svg", { width }), mark);
  const tracks = new Picture((width) => {
    const [start, end] = graph.hours.map(Math.round);
    return drawn("tracks.svg", { site: menu.value, start, end, width, date: chosenDate() });
  });
  function choose(site) {
    menu.value = site;
    mark();
    tracks.refresh();
  }
  graph.element.addEventListener("hours", () => tracks.refresh());
  map.element.classList.add("map");
  map.element.addEventListener("click", (event) => {
    const site = around(event, ".site");
    if (site) choose(site.dataset.site);
  });
  tracks.element.addEventListener("click", (event) => {
    const stay = around(event, ".stay");
    if (stay) chooseTrain(stay.dataset.train);
  });
  const help = el("p.help", {}, "Click a site on the map for its tracks. The hours are the graph's.");
  return card(
    "Map and tracks",
    el("label.inline", {}, "Tracks at", menu),
    el("div.stations", {}, map.element, el("div", {}, tracks.element, help)),
  );
}
