// JSON pointers (RFC 6901), JSON Patch (RFC 6902) and a layout that people can read.

const LINE_WIDTH = 100;

export function pointerKeys(pointer) {
  return pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** A copy of the document after the patch. A relaxation only adds, replaces and removes. */
export function patched(document, patch) {
  const root = { "": structuredClone(document) };
  for (const { op, path, value } of patch) {
    const keys = ["", ...pointerKeys(path)];
    const last = keys.pop();
    const parent = keys.reduce((node, key) => node?.[key], root);
    const known =
      op === "add" || ((op === "replace" || op === "remove") && Object.hasOwn(parent ?? {}, last));
    if (!known || parent === null || typeof parent !== "object") throw new Error(`Cannot ${op} ${path}.`);
    if (Array.isArray(parent)) {
      parent.splice(
        last === "-" ? parent.length : Number(last),
        op === "add" ? 0 : 1,
        ...(op === "remove" ? [] : [value]),
      );
    } else if (op === "remove") delete parent[last];
    else parent[last] = value;
  }
  return root[""];
}

/** Indented JSON, with each list or object on one line where it fits. */
export function compactJson(value, indent = "") {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const list = Array.isArray(value);
  const [open, close] = list ? "[]" : "{}";
  const items = Object.entries(value).map(
    ([key, item]) => (list ? "" : `${JSON.stringify(key)}: `) + compactJson(item, `${indent}  `),
  );
  const line = open + items.join(", ") + close;
  if (indent.length + line.length <= LINE_WIDTH && !line.includes("\n")) return line;
  return `${open}\n${items.map((item) => `${indent}  ${item}`).join(",\n")}\n${indent}${close}`;
}
