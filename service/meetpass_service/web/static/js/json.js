// JSON pointers (RFC 6901) and JSON Patch (RFC 6902).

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
