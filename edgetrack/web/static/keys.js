// The keyboard. Most keys press a button, so they do just what it does, and nothing when it cannot.

import { $, all } from "./dom.js";
import * as drawing from "./drawing.js";
import { session } from "./link/link.js";
import * as pad from "./pad.js";
import { PRESET_KEYS, disarm, usePreset } from "./panels/presets.js";

const HELD_KEYS = {
  ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down",
  "+": "in", "=": "in", "-": "out", _: "out",
};

function focusNextPerson() {
  const people = all("#people button").sort((a, b) => a.offsetLeft - b.offsetLeft);
  people[(people.indexOf(document.activeElement) + 1) % people.length]?.focus();
}

const pressing = (selector) => () => $(selector).click();
const KEYS = {
  s: pressing("#stop"),
  p: pressing("#pause"),
  r: pressing("#release"),
  h: pressing("#home"),
  n: focusNextPerson,
  b: drawing.beginKeyBox,
  "?": pressing("#show-keys"),
  ...Object.fromEntries(PRESET_KEYS.map((number) => [number, () => usePreset(number)])),
};

$("#show-keys").onclick = () => $("#keys").showModal();

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !event.key) return;
  if (session?.role === "viewer") return;
  const key = event.key.toLowerCase();
  const inDialog = $("dialog[open]") !== null;
  const typing = event.target.matches("input:not([type=checkbox]), select");
  if (key === "escape" && !inDialog) {
    if (typing) event.target.blur();
    if (!event.repeat && !drawing.cancel() && !disarm()) KEYS.s();
    return;
  }
  if (typing || (inDialog && key !== "s")) return;
  if (drawing.takeKey(event)) return event.preventDefault();
  if (!(event.key in HELD_KEYS || key in KEYS)) return;
  event.preventDefault();
  // A repeat must not take hold again after Stop or a lost connection has let go.
  if (event.repeat) return;
  if (event.key in HELD_KEYS) pad.hold(event.code, HELD_KEYS[event.key]);
  else KEYS[key]();
});
