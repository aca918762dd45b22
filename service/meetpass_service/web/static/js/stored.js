// What the browser keeps between visits. It may refuse, and the page then does without.

const KEPT_JOBS = 20;
const KEPT_CHARACTERS = 1_500_000;

/** @param {"localStorage" | "sessionStorage"} storage */
export function recall(storage, name) {
  try {
    return JSON.parse(window[storage].getItem(`meetpass-${name}`));
  } catch {
    return null;
  }
}

/**
 * Whether there was room. If not, the older value stays.
 * @param {"localStorage" | "sessionStorage"} storage
 */
export function keep(storage, name, value) {
  try {
    window[storage].setItem(`meetpass-${name}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export function forget(name) {
  localStorage.removeItem(`meetpass-${name}`);
}

/** The names in local storage that start so. */
export function namesKept(start) {
  try {
    const names = Object.keys(localStorage).filter((key) => key.startsWith(`meetpass-${start}`));
    return names.map((key) => key.slice("meetpass-".length));
  } catch {
    return [];
  }
}

/** The last of these {text}, as many as there is room for. */
export function latest(versions, most) {
  let room = KEPT_CHARACTERS;
  const last = versions.slice(-most).toReversed();
  return last.filter(({ text }) => (room -= text.length) >= 0).reverse();
}

/** The service keeps a job's scenario as JSON. Its text, with the comments, is kept here: {job, text, file, origin}. */
export function keepSource(source) {
  keep("localStorage", "sources", latest([...sources(), source], KEPT_JOBS));
}

export function sourceOf(job) {
  return sources().find((source) => source.job === job);
}

export function forgetSource(job) {
  const others = sources().filter((source) => source.job !== job);
  keep("localStorage", "sources", others);
}

function sources() {
  return recall("localStorage", "sources") ?? [];
}
