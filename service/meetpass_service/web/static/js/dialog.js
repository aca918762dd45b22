// A modal question.

import { button, el } from "./dom.js";

/** Resolves to true when the user confirms. The dialog stays open while `accept` resolves to false. */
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
