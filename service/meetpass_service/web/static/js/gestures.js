// Turns the mouse, touch and the keyboard into a graph's pan, zoom, hover, click and drag.

const DRAG_PIXELS = 4;

export function listenForGestures(stage, graph) {
  const pressed = new Map();
  let travelled = 0;
  let held = null;

  stage.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    travelled = pressed.size ? Infinity : 0;
    const move = !pressed.size && graph.grab(event);
    held = move && { move, from: event.clientX };
    pressed.set(event.pointerId, event.clientX);
    stage.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("pointermove", (event) => {
    const before = pressed.get(event.pointerId);
    if (before === undefined) return graph.hover(event);
    const [, other] = [...pressed].find(([id]) => id !== event.pointerId) ?? [];
    pressed.set(event.pointerId, event.clientX);
    travelled += Math.abs(event.clientX - before);
    if (other !== undefined) graph.zoom(apart(before, other) / apart(event.clientX, other), other);
    else if (travelled <= DRAG_PIXELS) return;
    else if (held) held.move(event.clientX - held.from);
    else graph.pan(before - event.clientX);
  });
  stage.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled <= DRAG_PIXELS) graph.click(event);
  });
  stage.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  stage.addEventListener("pointerleave", () => graph.hover(null));
  stage.addEventListener("dblclick", (event) => graph.zoom(event.shiftKey ? 2 : 0.5, event.clientX));

  // A plain wheel still scrolls the page. A pinch on a touchpad arrives as a wheel with Ctrl.
  const onWheel = (event) => {
    const { deltaX, deltaY } = event;
    if (event.ctrlKey || event.metaKey)
      graph.zoom(Math.exp(Math.max(-30, Math.min(30, deltaY)) / 100), event.clientX);
    else if (event.shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) graph.pan(deltaX || deltaY);
    else return;
    event.preventDefault();
  };
  stage.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    ArrowLeft: ({ shiftKey }) => (shiftKey ? graph.nudge(-1) : graph.pan(-stage.clientWidth / 6)),
    ArrowRight: ({ shiftKey }) => (shiftKey ? graph.nudge(1) : graph.pan(stage.clientWidth / 6)),
    ArrowUp: () => graph.step(-1),
    ArrowDown: () => graph.step(1),
    "+": () => graph.zoom(1 / 1.6),
    "=": () => graph.zoom(1 / 1.6),
    "-": () => graph.zoom(1.6),
    0: () => graph.showAll(),
    Escape: () => graph.choose(""),
  };
  stage.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
    event.preventDefault();
    keys[event.key](event);
  });
}

/** Fingers that are almost above one another would zoom without limit. */
function apart(one, other) {
  return Math.max(30, Math.abs(one - other));
}
