// The API key: asked for when the service wants one, and kept until the tab is closed.

import { openDialog } from "./dialog.js";
import { el } from "./dom.js";

const STORED_AS = "meetpass-key";
const forget = document.getElementById("forget-key");
let asking = null;

forget.hidden = !storedKey();
forget.addEventListener("click", () => {
  sessionStorage.removeItem(STORED_AS);
  location.reload();
});

export function storedKey() {
  return sessionStorage.getItem(STORED_AS);
}

/** Whether there is now another key to try than the `refused` one. Requests that wait share one dialog. */
export async function askForKey(refused) {
  if (storedKey() !== refused) return true;
  asking ??= ask(refused).finally(() => (asking = null));
  return asking;
}

async function ask(refused) {
  const input = el("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    pattern: "\\s*[!-~][ -~]*",
    title: "Letters, digits and ASCII punctuation",
  });
  const given = await openDialog("This service needs a key", "Use key", [
    refused
      ? el("p.fault", { role: "alert" }, "That key was not accepted.")
      : el("p", {}, "Ask whoever runs the service for one. It is kept until you close this tab."),
    el("label", {}, "API key", input),
  ]);
  if (given) sessionStorage.setItem(STORED_AS, input.value.trim());
  else sessionStorage.removeItem(STORED_AS);
  forget.hidden = !given;
  return given;
}
