// Driving by hand. A move is renewed while something is held, and expires in the daemon if not.

import { $, all, clamp, press, toast } from "./dom.js";
import { plainly } from "./link/commands.js";
import { send } from "./link/link.js";

const RENEW_MS = 120;
const DEAD_ZONE = 0.12;
const DIRECTIONS = {
  left: ["pan", -1], right: ["pan", 1], up: ["tilt", 1], down: ["tilt", -1],
  in: ["zoom", 1], out: ["zoom", -1],
};

const pad = $("#pad");
const held = new Map(); // the key or pointer that holds, to its direction
let stick = null;
let speed = 0.4;
let timer = null;
let unanswered = 0;

function velocities() {
  const move = { pan: stick?.pan ?? 0, tilt: stick?.tilt ?? 0, zoom: 0 };
  for (const direction of new Set(held.values())) {
    const [axis, sign] = DIRECTIONS[direction];
    move[axis] = clamp(move[axis] + sign, -1, 1);
  }
  return { pan: move.pan * speed, tilt: move.tilt * speed, zoom: move.zoom * speed };
}

async function renew() {
  // Moves must not pile up in a stalled connection and play out later.
  if (unanswered) return;
  unanswered++;
  const reply = await send("move", velocities());
  unanswered--;
  if (!reply.ok) {
    letGoOfAll();
    toast(plainly(reply.error), "bad");
  } else if (reply.data?.warning) {
    toast(reply.data.warning, "warn");
  }
}

function changed() {
  const directions = new Set(held.values());
  for (const button of all("[data-hold]")) {
    button.classList.toggle("held", directions.has(button.dataset.hold));
  }
  pad.classList.toggle("held", stick !== null);
  $("#knob").style.translate = stick ? `${stick.x * 115}% ${stick.y * 115}%` : "";
  const active = held.size > 0 || stick !== null;
  if (active && timer === null) {
    timer = setInterval(renew, RENEW_MS);
    renew();
  } else if (!active && timer !== null) {
    clearInterval(timer);
    timer = null;
    send("move", { pan: 0, tilt: 0, zoom: 0 });
  }
}

export function hold(holder, direction) {
  if ($("#panel-camera").disabled) return;
  held.set(holder, direction);
  changed();
}

export function letGo(holder) {
  if (stick?.pointer === holder) stick = null;
  held.delete(holder);
  changed();
}

export function letGoOfAll() {
  stick = null;
  held.clear();
  changed();
}

function tiltStick(event) {
  const { left, top, width } = pad.getBoundingClientRect();
  const x = ((event.clientX - left) / width) * 2 - 1;
  const y = ((event.clientY - top) / width) * 2 - 1;
  const length = Math.max(1e-6, Math.hypot(x, y));
  const reach = Math.min(1, length);
  // Squared, for fine control near the middle; an axis near zero is zero, so that pans stay level.
  const gain = (clamp((reach - DEAD_ZONE) / (0.8 - DEAD_ZONE), 0, 1) ** 2) / length;
  const axis = (value) => (Math.abs(value) / length < 0.25 ? 0 : value * gain);
  stick = {
    pointer: event.pointerId, pan: axis(x), tilt: axis(-y),
    x: (x / length) * reach, y: (y / length) * reach,
  };
  changed();
}

pad.onpointerdown = (event) => {
  if (event.button !== 0 || stick || $("#panel-camera").disabled) return;
  pad.setPointerCapture(event.pointerId);
  tiltStick(event);
};
pad.onpointermove = (event) => {
  if (stick?.pointer === event.pointerId) tiltStick(event);
};

for (const button of all("[data-hold]")) {
  button.onpointerdown = (event) => {
    if (event.button !== 0) return;
    button.setPointerCapture(event.pointerId);
    hold(event.pointerId, button.dataset.hold);
  };
  button.onkeydown = (event) => {
    if ([" ", "Enter"].includes(event.key) && !event.repeat) hold(event.code, button.dataset.hold);
  };
}

$("#steering").oncontextmenu = (event) => event.preventDefault();
for (const button of all("#speed button")) {
  button.onclick = () => {
    speed = Number(button.value);
    press(all("#speed button"), (each) => each === button);
  };
}

// Every way in which a release can happen, or be missed.
for (const type of ["pointerup", "pointercancel", "lostpointercapture"]) {
  addEventListener(type, (event) => letGo(event.pointerId), true);
}
addEventListener("keyup", (event) => letGo(event.code), true);
// macOS sends no keyup for a key that is released while Command is down.
addEventListener("keydown", (event) => event.metaKey && letGoOfAll(), true);
addEventListener("contextmenu", (event) => event.defaultPrevented || letGoOfAll());
addEventListener("blur", letGoOfAll);
addEventListener("pagehide", letGoOfAll);
document.addEventListener("visibilitychange", letGoOfAll);
