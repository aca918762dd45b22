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

showHolder();

/** Marks a control that changes something in the service. It is hidden from a read-only key. */
export function writing(control) {
  control.classList.add("writes");
  return control;
}

export function isReadOnly() {
  return document.body.classList.contains("read-only");
}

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
  await showHolder();
  return given;
}

/** The service judges every request itself, so it does no harm if this fails. */
async function showHolder() {
  const headers = { Authorization: `Bearer ${storedKey()}` };
  const holder =
    storedKey() &&
    (await fetch("v1/key", { headers })
      .then((answer) => answer.json())
      .catch(() => null));
  document.body.classList.toggle("read-only", Boolean(holder?.read_only));
  document.getElementById("key-holder").textContent = [holder?.name, holder?.read_only && "read-only"]
    .filter(Boolean)
    .join(" · ");
}
