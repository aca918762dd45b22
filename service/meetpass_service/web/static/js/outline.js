// Finds where a JSON pointer lies in the text of a JSON or YAML document.
// It reads structure only and never refuses: the service is the judge of what is valid.

import { pointerKeys } from "./json.js";

const QUOTED = String.raw`"(?:[^"\\\n]|\\.)*"|'(?:[^'\n]|'')*'`;
const BLANK = /(?:\s+|#.*|^---|^%.*|[&!]\S*)*/my;
const DASH = /-(?=\s|$)/y;
const BLOCK_KEY = new RegExp(String.raw`(${QUOTED}|[^\s{["'#].*?)[ \t]*:(?=\s|$)`, "y");
const FLOW_KEY = new RegExp(String.raw`(${QUOTED}|[^\s,:{}[\]][^,:{}[\]\n]*?)\s*:`, "y");
const BLOCK_SCALAR = new RegExp(String.raw`${QUOTED}|.*?(?=[ \t]+#|[ \t]*$)`, "my");
const FLOW_SCALAR = new RegExp(String.raw`${QUOTED}|[^,{}[\]\n]*[^\s,{}[\]]`, "y");
const DEEPEST = 40;
const MARKED_WHOLE = 80;

/** A function from a pointer to [start, end]. A field that is missing is found at its nearest parent. */
export function locator(text) {
  const root = new Reader(text).block(-1, 0);
  return (pointer) => {
    let [node, found] = [root, true];
    for (const key of pointerKeys(pointer)) {
      found = node.children.has(key);
      if (!found) break;
      node = node.children.get(key);
    }
    if (found && node.end > node.start && node.end - node.start <= MARKED_WHOLE)
      return [node.start, node.end];
    const lineEnd = text.indexOf("\n", node.start);
    const end = Math.min(node.end, lineEnd < 0 ? Infinity : lineEnd, node.start + 200);
    return [node.start, Math.max(end, node.start + 1)];
  };
}

class Reader {
  at = 0;

  constructor(text) {
    this.text = text;
  }

  take(pattern) {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  sees(pattern) {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  /** Moves to the next token, and gives its column, or -2 at the end. */
  nextColumn() {
    this.take(BLANK);
    return this.at < this.text.length ? this.at - this.text.slice(0, this.at).lastIndexOf("\n") - 1 : -2;
  }

  /** The YAML node that is indented beyond `outer`. A list under a key may stand at the key's own column. */
  block(outer, depth, underKey = false) {
    const before = this.at;
    const column = this.nextColumn();
    const node = { start: this.at, end: before, children: new Map() };
    const list = this.sees(DASH);
    if (depth > DEEPEST || column < outer + (list && underKey ? 0 : 1)) return { ...node, start: before };
    if ("{[".includes(this.text[this.at])) return this.flow(depth);
    if (!list && !this.sees(BLOCK_KEY)) return this.blockScalar(node, outer);
    for (let start = this.at, key; (key = this.take(list ? DASH : BLOCK_KEY)); start = this.at) {
      const child = this.block(column, depth + 1, !list);
      node.children.set(list ? String(node.children.size) : unquoted(key[1]), { ...child, start });
      node.end = child.end;
      if (this.nextColumn() !== column) break;
    }
    return node;
  }

  blockScalar(node, outer) {
    this.take(BLOCK_SCALAR);
    node.end = this.at;
    while (this.nextColumn() > outer) this.take(/[^\n]+/y);
    return node;
  }

  flow(depth) {
    this.take(BLANK);
    const node = { start: this.at, children: new Map() };
    const opening = depth <= DEEPEST && this.take(/[{[]/y)?.[0];
    if (!opening) this.take(FLOW_SCALAR);
    while (opening && this.take(BLANK) && this.at < this.text.length && !this.take(/[}\]]/y)) {
      if (this.take(/,/y)) continue;
      const start = this.at;
      const key = opening === "{" ? unquoted(this.take(FLOW_KEY)?.[1] ?? "") : String(node.children.size);
      node.children.set(key, { ...this.flow(depth + 1), start });
      if (this.at === start) this.at += 1;
    }
    return { ...node, end: this.at };
  }
}

function unquoted(key) {
  try {
    return key.startsWith('"') ? JSON.parse(key) : key.replace(/^'(.*)'$/, "$1");
  } catch {
    return key;
  }
}
