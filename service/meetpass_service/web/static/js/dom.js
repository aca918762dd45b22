// Builds elements. Children that are strings become text nodes, so a user's text is never parsed as markup.

/**
 * The kind of element that a selector such as "input.time" makes.
 * @template {string} Selector
 * @typedef {Selector extends `${infer Tag}.${string}` ? Made<Tag>
 *   : Selector extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Selector] : HTMLElement} Made
 */

/**
 * `el("a.button", {href, onclick}, "text", child)`. Children that are null, undefined or false are left out.
 * @template {string} Selector
 * @param {Selector} selector
 * @param {Record<string, any>} [attributes]
 * @param {...any} children
 * @returns {Made<Selector>}
 */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  return furnish(element, attributes, children);
}

export function svgEl(tag, attributes = {}, ...children) {
  return furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
}

/** A double click counts once. Its second click would otherwise act again, or on what has taken the first one's place. */
export function button(label, onclick, attributes = {}) {
  return stepButton(label, (event) => event.detail > 1 || onclick(event), attributes);
}

/** A button that is meant to be clicked several times in a row. */
export function stepButton(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

/** The nearest element at or around an event's target that matches a selector, or null. */
export function around(event, selector) {
  return event.target.closest?.(selector) ?? null;
}

/** A titled part of a page, with optional controls beside the title. */
export function card(title, controls, ...children) {
  const head = el("header", {}, el("h2", {}, title), controls && el("div.controls", {}, controls));
  return el("section.card", { "aria-label": title }, head, children);
}

/** Choices are [value, label] pairs. */
export function options(choices) {
  return choices.map(([value, label]) => el("option", { value }, label));
}

export function table(headings, rows) {
  const head = el(
    "tr",
    {},
    headings.map((heading) => el("th", { scope: "col" }, heading)),
  );
  return el("div.scrolls", {}, el("table", {}, el("thead", {}, head), el("tbody", {}, rows.map(tableRow))));
}

export function tableRow(cells) {
  return el(
    "tr",
    {},
    cells.map((cell) => el("td", {}, cell)),
  );
}

/** One of the service's pictures, which hold no script. */
export function parseSvg(text) {
  return document.importNode(new DOMParser().parseFromString(text, "image/svg+xml").documentElement, true);
}

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  fill(element, children);
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false);
}
