// Joins the parts of the console, and holds its three large buttons and its keys.

import { $, all, say, sentence } from "./dom.js";
import * as drawing from "./drawing.js";
import * as link from "./link.js";
import * as pad from "./pad.js";
import { PRESET_BUTTONS, showPanel, showPanels } from "./panels.js";
import { curtain, draw } from "./picture.js";
import { showStatus } from "./status.js";

const HELD_KEYS = {
  ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down",
  "+": "in", "=": "in", "-": "out", _: "out",
};

let paused = false;
let version = null;

function setConnected(connected) {
  document.body.classList.toggle("offline", !connected);
  for (const control of all("fieldset.live, #pause")) control.disabled = !connected;
}

function update(overview, picture) {
  // After an upgrade this page's code is out of date.
  if ((version ??= overview.info.version) !== overview.info.version) location.reload();
  setConnected(true);
  paused = overview.state.mode === "paused";
  drawing.notePaused(paused);
  say($("#pause"), paused ? "Resume" : "Pause");
  $("#pause").classList.toggle("primary", paused);
  $("#release").disabled = overview.state.state === "idle" && !overview.state.waiting_for;
  showStatus(overview);
  showPanels(overview);
  if (picture) {
    curtain(null);
    if (!drawing.frozen()) draw(overview, picture);
  } else {
    const cause = overview.problems.find(({ part }) => part === "camera")?.text;
    curtain("No video", sentence(cause ?? "waiting for the camera's first picture."), "warn");
    drawing.cancel();
  }
}

function down(title, detail) {
  pad.letGoOfAll();
  drawing.cancel();
  setConnected(false);
  $("#release").disabled = $("#health-chip").hidden = true;
  curtain(title, detail, "bad");
  say($("#status"), title, "bad");
  say($("title"), `${$("#device").textContent} · ${title}`);
}

function stop() {
  pad.letGoOfAll();
  link.stop();
}

function focusNextPerson() {
  const people = all("#people button").sort((a, b) => a.offsetLeft - b.offsetLeft);
  people[(people.indexOf(document.activeElement) + 1) % people.length]?.focus();
}

$("#stop").onclick = stop;
// A second finger makes no click while the first is on the pad.
$("#stop").onpointerdown = ({ isPrimary }) => {
  if (!isPrimary) stop();
};
$("#pause").onclick = () => link.command(paused ? "resume" : "pause");
$("#release").onclick = () => link.command("release");
$("#health-chip").onclick = () => showPanel("health");
$("#show-keys").onclick = () => $("#keys").showModal();

const KEYS = {
  s: stop,
  p: () => $("#pause").click(),
  r: () => $("#release").click(),
  h: () => $("#home").click(),
  n: focusNextPerson,
  b: drawing.beginKeyBox,
  "?": () => $("#keys").showModal(),
};
for (let number = 1; number <= PRESET_BUTTONS; number++) {
  KEYS[number] = () => link.command("preset", { number });
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !event.key) return;
  const key = event.key.toLowerCase();
  const inDialog = $("dialog[open]") !== null;
  const typing = event.target.matches("input, select");
  if (key === "escape" && !inDialog) {
    if (typing) event.target.blur();
    else if (!event.repeat && !drawing.cancel()) stop();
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

setConnected(false);
$("#release").disabled = true;
link.start({ update, down });
