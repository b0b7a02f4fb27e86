// Choosing on the picture: a tap, a dragged box, or a box placed with the keys.

import { $, clamp, say, toast } from "./dom.js";
import { command } from "./link/commands.js";
import { session } from "./link/link.js";
import { onScreen, place } from "./picture.js";

const DRAG_PX = 12;
const LEAST_SIDE = 0.01; // of the picture; a thinner box was meant as a line or a swipe
const FREEZE_MS = 6000; // the daemon keeps a picture for 10 s
const STEP = 0.02;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const stage = $("#stage");
let drag = null;
let keyBox = null;
let paused = false;
let group = false;
let purpose = null;

/** The picture stands still under the pointer, or a walking person would slip out of the box. */
export const frozen = () => drag !== null && performance.now() - drag.since < FREEZE_MS;

const onlyLooking = () => session?.role === "viewer" || (purpose !== null && !purpose.take);
const inert = () => onScreen.frame === null || onlyLooking();

function hint() {
  if (keyBox) return "Arrows move the box, Shift and arrows size it. Enter takes it; Esc cancels.";
  if (purpose) return purpose.hint;
  if (session?.role === "viewer") return "You can watch this camera, but not steer it.";
  if (onScreen.frame === null) return "";
  if (paused) return "Paused: press Resume to follow.";
  return group ? "Tap people to add them to the group." : "Tap a person, or drag a box round them.";
}

function refresh() {
  const box = drag?.box || keyBox;
  $("#draft").hidden = !box;
  if (box) place($("#draft"), box);
  stage.classList.toggle("inert", onlyLooking());
  say($("#hint"), hint());
  $("#hint").classList.toggle("active", Boolean(keyBox || (purpose ? purpose.ended : paused)));
}

export function note({ state, config }) {
  paused = state.mode === "paused";
  group = config.framing.subjects === "group";
  refresh();
}

/** True if there was something to cancel. */
export function cancel() {
  const ended = purpose?.ended;
  const busy = Boolean(drag || keyBox || ended);
  drag = keyBox = null;
  if (ended) purpose = null;
  ended?.();
  refresh();
  return busy;
}

/**
 * While the picture is lent, nobody is selected on it. `given` has a `hint`, and may have
 * `take(box, frame)`. With `ended`, it can be cancelled and is told so.
 */
export function lend(given) {
  cancel();
  purpose = given;
  refresh();
}

export function beginKeyBox() {
  if (inert()) return;
  keyBox ??= { x: 0.42, y: 0.25, w: 0.16, h: 0.5 };
  refresh();
}

/** The mark shows at once, as a busy box takes seconds to say who is there. */
async function select(fields, box) {
  const mark = $("#tap").content.firstElementChild.cloneNode(true);
  mark.classList.toggle("point", box.w === 0);
  place(mark, box);
  stage.append(mark);
  await command("select", fields);
  mark.remove();
}

function finish(box) {
  const { frame } = onScreen;
  keyBox = null;
  if (Math.min(box.w, box.h) < LEAST_SIDE) toast("That box is too thin. Drag from corner to corner.", "warn");
  else if (purpose) purpose.take(box, frame);
  else select({ box, frame }, box);
  refresh();
}

/** True if the key was used. */
export function takeKey({ key, shiftKey }) {
  if (!keyBox) return false;
  if (key === "Enter") {
    finish(keyBox);
    return true;
  }
  if (!(key in ARROWS)) return false;
  const [dx, dy] = ARROWS[key].map((sign) => sign * STEP);
  const { x, y, w, h } = keyBox;
  keyBox = shiftKey
    ? { x, y, w: clamp(w + dx, STEP, 1 - x), h: clamp(h + dy, STEP, 1 - y) }
    : { x: clamp(x + dx, 0, 1 - w), y: clamp(y + dy, 0, 1 - h), w, h };
  refresh();
  return true;
}

function pointOf({ clientX, clientY }) {
  const { left, top, width, height } = stage.getBoundingClientRect();
  return { x: clamp((clientX - left) / width, 0, 1), y: clamp((clientY - top) / height, 0, 1) };
}

stage.onpointerdown = (event) => {
  if (event.button !== 0 || drag || inert()) return;
  stage.setPointerCapture(event.pointerId);
  keyBox = null;
  drag = { first: event, from: pointOf(event), box: null, since: performance.now() };
};

stage.onpointermove = (event) => {
  if (drag?.first.pointerId !== event.pointerId) return;
  const { first, from } = drag;
  const to = pointOf(event);
  const far = Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) > DRAG_PX;
  drag.box = far && {
    x: Math.min(from.x, to.x), y: Math.min(from.y, to.y),
    w: Math.abs(to.x - from.x), h: Math.abs(to.y - from.y),
  };
  refresh();
};

stage.onpointerup = (event) => {
  if (drag?.first.pointerId !== event.pointerId) return;
  const { box, from } = drag;
  drag = null;
  if (box) finish(box);
  else if (!purpose) select({ point: from, frame: onScreen.frame }, { ...from, w: 0, h: 0 });
  refresh();
};

stage.onpointercancel = () => {
  drag = null;
  refresh();
};

// Pointers never reach these buttons; keys and screen readers do.
$("#people").onclick = ({ target }) => {
  if (!purpose) select({ candidate: Number(target.dataset.key) }, JSON.parse(target.dataset.box));
};
