// The bar that tells of a failure which belongs to no field.

import { placeName, withPlaceNames } from "./scenario/places.js";

const bar = document.getElementById("notice");
bar.querySelector("button").addEventListener("click", clearNotice);

/** With the scenario that it is about, the error names its parts as the forms do. */
export function describe(error, scenario = null) {
  // An edit is put together by the page, so the names of its parts would tell the user nothing.
  const cause = ({ path, message }) =>
    [!path.startsWith("/edit") && placeName(path, scenario), withPlaceNames(message, scenario)]
      .filter(Boolean)
      .join(": ");
  const causes = (error.errors ?? []).slice(0, 3).map(cause);
  return causes.join("; ") || error.message;
}

/** A request that was dropped because the user went elsewhere is no failure. */
export function report(error) {
  if (error.name === "AbortError") return;
  bar.hidden = false;
  bar.querySelector("span").textContent = describe(error);
}

export function clearNotice() {
  bar.hidden = true;
}

/** An event handler that reports its failure, and ignores a second click while it is at work. */
export function action(work) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    const control = event.submitter ?? event.currentTarget;
    busy = true;
    control.setAttribute("aria-busy", "true");
    clearNotice();
    try {
      await work(event);
    } catch (error) {
      report(error);
    } finally {
      busy = false;
      control.removeAttribute("aria-busy");
    }
  };
}
