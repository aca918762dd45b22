// A list that changes while it is being used.

/** Rows whose key is still there are left alone, so that they keep the focus and a click that has begun. */
export function keepRows(list, items, keyOf, makeRow) {
  const wanted = new Map(items.map((item) => [keyOf(item), item]));
  const kept = new Map();
  for (const row of [...list.children]) {
    if (wanted.has(row.dataset.key)) kept.set(row.dataset.key, row);
    else row.remove();
  }
  let next = list.firstElementChild;
  for (const [key, item] of wanted) {
    const row = kept.get(key) ?? makeRow(item);
    row.dataset.key = key;
    if (row === next) next = row.nextElementSibling;
    else list.insertBefore(row, next);
  }
}

/** A screen reader speaks a live region anew whenever it is written to. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
