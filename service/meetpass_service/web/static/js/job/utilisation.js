// How full each section is in each hour.

import { getText, request } from "../api.js";
import { button, card } from "../dom.js";
import { saveFile } from "../exports.js";
import { action } from "../notice.js";
import { Picture } from "../picture.js";
import { datedPath } from "./dates.js";

export function utilisationCard(id, signal) {
  const picture = new Picture((width) => getText(datedPath(id, "utilisation.svg", { width }), signal));
  const offer = (words, file) =>
    button(
      words,
      action(async () => saveFile(await (await request(datedPath(id, file))).blob(), file)),
    );
  const controls = [
    offer("As a table (CSV)", "utilisation.csv"),
    offer("As a picture (SVG)", "utilisation.svg"),
  ];
  return card("How full the sections are", controls, picture.element);
}
