// A modal question.

import { button, el, fill } from "./dom.js";
import { describe } from "./notice.js";

/**
 * Resolves to true when the user confirms. The dialog stays open while `accept` resolves to false.
 * @param {() => unknown} [accept]
 */
export function openDialog(title, confirmation, content, accept = () => true) {
  const dialog = el("dialog", { "aria-label": title });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (await accept()) dialog.close("confirmed");
  };
  const actions = [button("Cancel", () => dialog.close()), el("button.primary", {}, confirmation)];
  dialog.append(el("form", { onsubmit }, el("h2", {}, title), content, el("div.controls", {}, actions)));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "confirmed");
    });
  });
}

/** A dialog that does some work. If that fails, it stays open and says why. */
export function openForm(title, confirmation, content, work) {
  const fault = el("p.fault", { role: "alert" });
  let busy = false;
  return openDialog(title, confirmation, [content, fault], async () => {
    if (busy) return false;
    busy = true;
    fill(fault);
    fault.parentElement.ariaBusy = "true";
    try {
      return (await work()) !== false;
    } catch (error) {
      fill(fault, describe(error));
      return false;
    } finally {
      busy = false;
      fault.parentElement.ariaBusy = null;
    }
  });
}

/**
 * A dialog's labelled controls, and a function that gives what has been filled in, by name.
 * @param {Record<string, [string, HTMLInputElement | HTMLSelectElement]>} fields
 */
export function namedFields(fields) {
  const entries = Object.entries(fields);
  return {
    labels: entries.map(([, [words, control]]) => el("label", {}, words, control)),
    values: () =>
      Object.fromEntries(entries.map(([name, [, { value }]]) => [name, value.trim() || undefined])),
  };
}
