// The controls of the forms, made from the schema. Each is {element, update(value)}, and is updated in place,
// so that an answer from the service never takes the focus or what is being typed.
//
// `form` has set(path, value), refuse(path, cause), add(path, value), remove(path), choices(path), valueAt(path), and
// layout(path) for the lists that have one of their own.

import { button, el, fill, options } from "../dom.js";
import { action } from "../notice.js";
import { dateBox, freshDate, weekdayBoxes } from "./calendar-fields.js";
import { label } from "./schema.js";
import { DEPARTURE, INTERVAL } from "./timing.js";
import { parsed, written } from "./typed.js";

const ROWS_AT_ONCE = 40;
const OF_A_SERVICE = { departure: DEPARTURE, interval_s: INTERVAL };
let made = 0;

// A browser sends no "change" for a box that is still being typed in when the page goes.
addEventListener("pagehide", () => document.activeElement?.dispatchEvent(new Event("change")));

export function field(form, shape, path, words = label(path.split("/").at(-1)), explained = false) {
  const timing = OF_A_SERVICE[/^\/services\/\d+\/(departure|interval_s)$/.exec(path)?.[1]];
  if (timing) return timingFields(form, path, timing);
  if (/^\/calendars\/\d+\/days$/.test(path)) return weekdayBoxes(form, path);
  const help = explained && shape.help && el("small.help", {}, shape.help);
  if (shape.kind === "list" || shape.kind === "object") {
    const inner = shape.kind === "list" ? list(form, shape, path) : fields(form, shape, path);
    const about = shape.help || shape.about || shape.item?.about;
    const parts = [el("legend", {}, words), about && el("p.help", {}, about), inner.element];
    return { ...inner, element: el("fieldset.group", { "data-path": path }, parts) };
  }
  const inner = shape.kind === "shorthand" ? shorthand(form, shape, path, words) : control(form, shape, path);
  if (shape.kind !== "shorthand") inner.element.ariaLabel = words;
  const attributes = { "data-kind": shape.kind, "data-key": path.split("/").at(-1), "data-help": shape.help };
  const order = shape.kind === "shorthand" && ` (${Object.keys(shape.fields).join(", ")})`;
  const parts = [
    el("span.name", { title: shape.help || null }, words, order),
    inner.element,
    inner.extra,
    help,
  ];
  return {
    ...inner,
    element: el(shape.kind === "shorthand" ? "div.field" : "label.field", attributes, parts),
  };
}

/** Some fields of an object, or all. */
export function fields(form, shape, path, keys = Object.keys(shape.fields), explained = true) {
  const known = keys.filter((key) => shape.fields[key]);
  const parts = known.map((key) => field(form, shape.fields[key], `${path}/${key}`, undefined, explained));
  return {
    element: el(
      explained ? "div.fields.explained" : "div.fields",
      {},
      parts.map(({ element }) => element),
    ),
    update: (value) => parts.forEach((part, index) => part.update(value?.[known[index]])),
  };
}

/** A row for each item, with its main fields. The others open on demand. */
export function list(form, shape, path) {
  const layout = form.layout(path);
  const rows = [];
  const body = el("div", { class: layout.dense ? "rows dense" : "rows" });
  let [items, most] = [[], ROWS_AT_ONCE];
  const showMore = () => {
    most += 2 * ROWS_AT_ONCE;
    update(items);
  };
  const more = button("", showMore);
  const add = async () => {
    most = Math.max(most, items.length + 1);
    await (layout.add ? layout.add() : form.add(path, fresh()));
    body.lastElementChild?.querySelector("input, select")?.focus();
  };
  const fresh = () => layout.fresh?.(items) ?? blank(form, shape.item, `${path}/0`);
  const adder = layout.add !== null && button(`Add ${layout.noun ?? "one"}`, action(add));

  function update(value) {
    items = Array.isArray(value) ? value : [];
    const count = Math.min(items.length, most);
    for (const gone of rows.splice(count)) gone.element.remove();
    while (rows.length < count) {
      rows.push(row(form, shape.item, path, rows.length, layout));
      body.append(rows.at(-1).element);
    }
    rows.forEach((each, index) => each.update(items[index]));
    more.hidden = count === items.length;
    more.textContent = `Show more of the ${items.length}`;
  }
  return { element: el("div.list", {}, body, el("div.controls", {}, more, adder)), update };
}

function row(form, shape, listPath, index, layout) {
  const path = `${listPath}/${index}`;
  const keys = Object.keys(shape.fields ?? {}).filter((key) => !layout.hidden?.includes(key));
  const main = layout.main ?? keys;
  const others = keys.filter((key) => !main.includes(key));
  const first = shape.fields
    ? fields(form, shape, path, main, false)
    : field(form, shape, path, `${index + 1}`);
  const title = layout.title && el("strong.title");
  let [rest, item] = [null, null];
  const toggle = () => {
    if (rest) rest.element.remove();
    rest = rest ? null : fields(form, shape, path, others);
    rest?.update(item);
    if (rest) element.append(rest.element);
    opener.ariaExpanded = String(Boolean(rest));
  };
  const opener = others.length > 0 && button("More", toggle, { class: "more", "aria-expanded": "false" });
  const listing = layout.listing && listed(form, shape, path, layout.listing, () => item);
  const remove = () => (layout.remove ? layout.remove(index) : form.remove(path));
  const actions = [
    layout.actions?.(index),
    listing?.starter,
    opener,
    layout.remove !== null && button("×", remove, { "aria-label": "Remove", title: "Remove" }),
  ];
  const line = el("div.line", {}, title, first.element, el("div.actions", {}, actions));
  const summary = layout.summary && el("p.help.summary");
  const element = el("div.row", { role: "group", "data-path": path }, line, summary, listing?.element);
  const update = (value) => {
    item = value;
    element.ariaLabel =
      layout.title?.(index) ?? value?.id ?? `${label(listPath.split("/").at(-1))} ${index + 1}`;
    if (title) title.textContent = element.ariaLabel;
    if (summary) summary.textContent = layout.summary(value ?? {});
    if (opener)
      opener.classList.toggle(
        "filled",
        others.some((key) => value?.[key] != null),
      );
    first.update(value);
    rest?.update(value);
    listing?.update(value);
  };
  return { element, update };
}

/** A field that is a count or a list. Its rows stand below the item's line, and a button turns the count into them. */
function listed(form, shape, itemPath, { key, words, start }, item) {
  const path = `${itemPath}/${key}`;
  const rows = field(form, shape.fields[key].listing, path);
  const starter = button(words, () => start(itemPath, item()));
  const update = (value) => {
    starter.disabled = Array.isArray(value?.[key]);
    rows.element.hidden = !starter.disabled;
    rows.update(value?.[key]);
  };
  return { element: rows.element, starter, update };
}

/** A new item: only what it must have. */
function blank(form, shape, path) {
  if (shape.fields) {
    const pairs = shape.required.map((key) => [key, blank(form, shape.fields[key], `${path}/${key}`)]);
    return Object.fromEntries(pairs);
  }
  if (shape.kind === "list") return [];
  if (shape.kind === "date") return freshDate(form, path);
  if (shape.kind === "time") return path.endsWith("/end") ? "07:00" : "06:00";
  return form.choices(path)?.[0]?.[0] ?? (shape.kind === "number" ? Math.max(0, shape.least ?? 0) : "");
}

/** A range or a window. It is one bare value wherever that can say it. */
function shorthand(form, shape, path, words) {
  const keys = Object.keys(shape.fields);
  const filled = keys.slice(0, shape.name === "Headway" ? 1 : 2);
  const { inputs, update } = inBoxes(form, path, {
    boxes: keys.map((key) => conversion(shape.fields[key], `${path}/${key}`)),
    read: (value) =>
      keys.map((key) =>
        typeof value === "object" ? value?.[key] : filled.includes(key) ? value : undefined,
      ),
    write: (values) => {
      const given = keys.map((key, index) => [key, values[index]]).filter(([, value]) => value != null);
      const bare =
        given.length === filled.length &&
        given.every(([key, value]) => filled.includes(key) && value === values[0]);
      return bare ? values[0] : given.length ? Object.fromEntries(given) : undefined;
    },
  });
  for (const [index, key] of keys.entries()) {
    Object.assign(inputs[index], { ariaLabel: `${words}, ${key}`, placeholder: key, title: label(key) });
    inputs[index].dataset.path = `${path}/${key}`;
  }
  return { element: el("span.joined", { "data-path": path }, inputs), update };
}

function timingFields(form, path, timing) {
  const { inputs, update } = inBoxes(form, path, timing);
  const labelled = timing.boxes.map(({ words, help }, index) =>
    el("label.field", { "data-help": help }, el("span.name", { title: help }, words), inputs[index]),
  );
  return { element: el("div.timing", { "data-path": path }, labelled), update };
}

/**
 * One value that is shown in several boxes. A change to any writes it whole from what all of them show, so that the
 * scenario gets what the user sees, however long the service takes to answer.
 */
function inBoxes(form, path, { boxes, read, write }) {
  let whole;
  const take = () => {
    whole = write(
      parts.map((part) => part.value()),
      whole,
    );
    form.set(path, whole);
  };
  const parts = boxes.map((each) => box(form, path, each, take));
  const update = (value) => {
    whole = value;
    const values = read(value);
    parts.forEach((part, index) => part.update(values[index]));
  };
  return { inputs: parts.map(({ element }) => element), update };
}

function control(form, shape, path) {
  if (shape.kind === "date") return dateBox(form, path);
  const named = form.choices(path);
  if (shape.kind === "flag" || shape.kind === "choice" || (named && !named.open))
    return menu(form, shape, path);
  const { element, update, value } = box(form, path, conversion(shape, path), () => form.set(path, value()));
  const extra = named && el("datalist", { id: `names-${(made += 1)}` });
  element.dataset.path = path;
  if (extra) {
    element.setAttribute("list", extra.id);
    element.addEventListener("focus", () => fill(extra, options(form.choices(path))));
  }
  const counting = (given) => {
    element.disabled = Array.isArray(given);
    update(element.disabled ? given.length : given);
  };
  return { element, extra, update: shape.listing ? counting : update };
}

/** How a box reads and shows a value of this shape. */
function conversion(shape, path) {
  return {
    parse: (text) => parsed(shape.kind, text, path),
    show: (value) => (value === null && shape.fallback != null ? "none" : written(shape.kind, value)),
    placeholder: shape.kind === "time" ? "HH:MM" : shape.fallback,
    inputmode: shape.kind === "number" && shape.least >= 0 ? "decimal" : null,
  };
}

/** A text box, which calls `take` when it has been changed. What cannot be read stays in it, to be corrected. */
function box(form, path, { parse, show, placeholder, inputmode }, take) {
  let [known, shown] = [undefined, ""];
  const value = () => (element.value === show(known) ? known : parse(element.value));
  const commit = () => {
    if (element.value === shown) return;
    shown = element.value;
    try {
      take();
    } catch (error) {
      form.refuse(path, error.message);
    }
  };
  const element = el("input", { inputmode, placeholder, autocomplete: "off" });
  for (const type of ["change", "blur"]) element.addEventListener(type, commit);
  element.addEventListener("keydown", ({ key }) => key === "Enter" && commit());
  const update = (given) => {
    const typing = element.value !== shown;
    [known, shown] = [given, show(given)];
    if (!typing && element.value !== shown) {
      const selected = element === document.activeElement && element.selectionStart < element.selectionEnd;
      element.value = shown;
      if (selected) element.select();
    }
  };
  return { element, update, value };
}

function menu(form, shape, path) {
  let listed = "";
  const onchange = () => {
    const { value } = element;
    const named = form.choices(path)?.find(([each]) => word(each) === value)?.[0] ?? value;
    form.set(path, value === "" ? undefined : shape.kind === "flag" ? value === "yes" : named);
  };
  const element = el("select", { "data-path": path, onchange });
  const word = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : String(value ?? ""));
  const update = (value) => {
    const words = shape.kind === "flag" ? ["yes", "no"] : shape.choices;
    const known = words?.map((each) => [each, each.replaceAll("_", " ")]) ?? form.choices(path);
    const unset = ["", shape.fallback == null ? "–" : `(${word(shape.fallback).replaceAll("_", " ")})`];
    const other = value != null && !known.some(([each]) => word(each) === word(value));
    const choices = [unset, ...known, ...(other ? [[word(value), word(value)]] : [])];
    if (listed !== (listed = JSON.stringify(choices))) fill(element, options(choices));
    element.value = word(value);
  };
  return { element, update };
}
