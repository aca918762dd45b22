// The controls of the forms, made from the schema. Each is {element, update(value)}, and is updated in place,
// so that an answer from the service never takes the focus or what is being typed.
//
// `form` has change(steps), choices(path), valueAt(path), and layout(path) for the lists that have one of their own.

import { button, el, fill, options } from "../dom.js";
import { clock } from "../format.js";
import { label } from "./schema.js";

const ROWS_AT_ONCE = 40;
let made = 0;

export function field(form, shape, path, words = label(path.split("/").at(-1)), explained = false) {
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
    await (layout.add ? layout.add() : form.change([{ op: "add", path: `${path}/-`, value: fresh() }]));
    body.lastElementChild?.querySelector("input, select")?.focus();
  };
  const fresh = () => layout.fresh?.(items) ?? blank(form, shape.item, `${path}/0`);
  const adder = layout.add !== null && button(`Add ${layout.noun ?? "one"}`, add);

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
  const remove = () => (layout.remove ? layout.remove(index) : form.change([{ op: "remove", path }]));
  const actions = [
    layout.actions?.(index),
    opener,
    layout.remove !== null && button("×", remove, { "aria-label": "Remove", title: "Remove" }),
  ];
  const line = el("div.line", {}, title, first.element, el("div.actions", {}, actions));
  const element = el("div.row", { role: "group", "data-path": path }, line);
  const update = (value) => {
    item = value;
    element.ariaLabel =
      layout.title?.(index) ?? value?.id ?? `${label(listPath.split("/").at(-1))} ${index + 1}`;
    if (title) title.textContent = element.ariaLabel;
    if (opener)
      opener.classList.toggle(
        "filled",
        others.some((key) => value?.[key] != null),
      );
    first.update(value);
    rest?.update(value);
  };
  return { element, update };
}

/** A new item: only what it must have. */
function blank(form, shape, path) {
  if (shape.fields) {
    const pairs = shape.required.map((key) => [key, blank(form, shape.fields[key], `${path}/${key}`)]);
    return Object.fromEntries(pairs);
  }
  if (shape.kind === "list") return [];
  if (shape.kind === "time") return path.endsWith("/end") ? "07:00" : "06:00";
  return shape.kind === "number" ? Math.max(0, shape.least ?? 0) : (form.choices(path)?.[0]?.[0] ?? "");
}

/** A range or a window. It stays one bare value for as long as that can say it. */
function shorthand(form, shape, path, words) {
  const keys = Object.keys(shape.fields);
  const filled = shape.name === "Headway" ? keys.slice(0, 1) : keys.slice(0, 2);
  const isBare = (value) => value != null && typeof value !== "object";
  const spelled = (value) => (isBare(value) ? Object.fromEntries(filled.map((key) => [key, value])) : value);
  const steps = (key, value) => {
    const was = form.valueAt(path);
    if (!isBare(was)) return stepsFor(`${path}/${key}`, value);
    if (key === keys[0] && value !== undefined) return stepsFor(path, value);
    const whole = JSON.parse(JSON.stringify({ ...spelled(was), [key]: value }));
    return stepsFor(path, Object.keys(whole).length ? whole : undefined);
  };
  const parts = keys.map((key) => {
    const part = control(form, shape.fields[key], `${path}/${key}`, (value) => steps(key, value));
    Object.assign(part.element, { ariaLabel: `${words}, ${key}`, placeholder: key, title: label(key) });
    return part;
  });
  return {
    element: el(
      "span.joined",
      { "data-path": path },
      parts.map(({ element }) => element),
    ),
    update: (value) => parts.forEach((part, index) => part.update(spelled(value)?.[keys[index]])),
  };
}

function stepsFor(path, value) {
  return [value === undefined ? { op: "remove", path } : { op: "replace", path, value }];
}

function control(form, shape, path, steps = (value) => stepsFor(path, value)) {
  const named = form.choices(path);
  if (shape.kind === "flag" || shape.kind === "choice" || (named && !named.open)) {
    return menu(form, shape, path, steps);
  }
  let shown = "";
  const onchange = () => {
    const value = parsed(shape.kind, (shown = element.value));
    form.change(() => steps(value));
  };
  const extra = named && el("datalist", { id: `names-${(made += 1)}` });
  const element = el("input", {
    "data-path": path,
    list: extra?.id,
    inputmode: shape.kind === "number" && shape.least >= 0 ? "decimal" : null,
    placeholder: shape.kind === "time" ? "HH:MM" : shape.fallback,
    autocomplete: "off",
    onchange,
    onfocus: () => extra && fill(extra, options(form.choices(path))),
  });
  const update = (value) => {
    const typing = element.value !== shown;
    shown = value === null && shape.fallback != null ? "none" : written(shape.kind, value);
    if (!typing && element.value !== shown) {
      const selected = element === document.activeElement && element.selectionStart < element.selectionEnd;
      element.value = shown;
      if (selected) element.select();
    }
  };
  return { element, extra, update };
}

function menu(form, shape, path, steps) {
  let listed = "";
  const onchange = () => {
    const { value } = element;
    form.change(() => steps(value === "" ? undefined : shape.kind === "flag" ? value === "yes" : value));
  };
  const element = el("select", { "data-path": path, onchange });
  const word = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : String(value ?? ""));
  const update = (value) => {
    const words = shape.kind === "flag" ? ["yes", "no"] : shape.choices;
    const known = words?.map((each) => [each, each.replaceAll("_", " ")]) ?? form.choices(path);
    const unset = ["", shape.fallback == null ? "–" : `(${word(shape.fallback).replaceAll("_", " ")})`];
    const other = value != null && !known.some(([each]) => each === word(value));
    const choices = [unset, ...known, ...(other ? [[word(value), word(value)]] : [])];
    if (listed !== (listed = JSON.stringify(choices))) fill(element, options(choices));
    element.value = word(value);
  };
  return { element, update };
}

function written(kind, value) {
  if (kind === "time" && Number.isInteger(value) && value >= 0) return clock(value).replace(/:00$/, "");
  return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
}

/** What is no number or time goes into the text as it was typed, and the service says what is wrong with it. */
function parsed(kind, text) {
  const typed = text.trim();
  if (!typed) return undefined;
  if (kind === "number" && typed === "none") return null;
  if (kind === "time") return typed.replace(/^(\d\d?)[.h]?([0-5]\d)$/, "$1:$2").replace(/^\d\d?$/, "$&:00");
  const digits = typed.replace(/^(-?\d+),(\d\d?)$/, "$1.$2");
  return kind === "number" && /^-?(\d+\.?\d*|\.\d+)$/.test(digits) ? Number(digits) : typed;
}
