// Choosing on the picture: a tap, a dragged box, or a box placed with the keys.

import { $, clamp, say } from "./dom.js";
import { command } from "./link.js";
import { onScreen, place } from "./picture.js";

const DRAG_PX = 12;
const FREEZE_MS = 6000; // the daemon keeps a picture for 10 s
const STEP = 0.02;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const stage = $("#stage");
let drag = null;
let keyBox = null;
let paused = false;
let zone = null; // the zone that the next box is for
let purpose = null; // what set-up wants of the picture instead: a hint, and a use for a box

/** The picture stands still under the pointer, or a walking person would slip out of the box. */
export const frozen = () => drag !== null && performance.now() - drag.since < FREEZE_MS;

function refresh() {
  const box = drag?.box ?? keyBox;
  $("#draft").hidden = !box;
  if (box) place($("#draft"), box);
  let hint = "Tap a person to follow, or drag a box around them.";
  if (paused) hint = "Paused: the camera follows nobody until you press Resume.";
  if (zone) hint = `Drag a box over “${zone.name}”.`;
  if (purpose) hint = purpose.hint;
  if (keyBox) hint = "Arrows move the box, Shift and arrows size it. Enter takes it; Esc cancels.";
  say($("#hint"), hint);
  $("#hint").classList.toggle("active", Boolean((paused && !purpose) || zone || keyBox));
  say($("#draw-zone"), zone ? "Cancel drawing" : "Draw on the picture");
}

export function notePaused(isPaused) {
  paused = isPaused;
  refresh();
}

/** With a purpose nobody is selected; a box goes to its `take`, if it has one. */
export function lend(given) {
  purpose = given;
  stage.classList.toggle("inert", purpose !== null && !purpose.take);
  cancel();
}

const inert = () => onScreen.frame === null || (purpose !== null && !purpose.take);

/** True if there was something to cancel. */
export function cancel() {
  const busy = Boolean(drag || keyBox || zone);
  drag = keyBox = zone = null;
  refresh();
  return busy;
}

export function beginKeyBox() {
  if (inert()) return;
  keyBox = { x: 0.42, y: 0.25, w: 0.16, h: 0.5 };
  refresh();
}

export function toggleZone(wanted, withKeys) {
  if (zone) return void cancel();
  zone = wanted;
  if (withKeys) beginKeyBox();
  refresh();
}

async function finish(box) {
  const [wanted, { frame }] = [zone, onScreen];
  cancel();
  if (purpose) return void purpose.take(box, frame);
  if (!wanted) return void command("select", { box, frame });
  if (await command("set", { add_zone: { ...wanted, box, frame } }, "Zone saved.")) {
    $("#new-zone").elements.name.value = "";
  }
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
  else if (!zone && !purpose) command("select", { point: from, frame: onScreen.frame });
  refresh();
};

stage.onpointercancel = () => {
  drag = null;
  refresh();
};

// Pointers never reach these buttons; keys and screen readers do.
$("#people").onclick = ({ target }) => command("select", { candidate: Number(target.dataset.key) });
refresh();
