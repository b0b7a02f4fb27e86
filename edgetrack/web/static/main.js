// Joins the parts of the console, and holds its three large buttons.

import { $, all, say, sentence, untoast } from "./dom.js";
import * as drawing from "./drawing.js";
import "./keys.js";
import { PAUSED, command, stop } from "./link/commands.js";
import * as link from "./link/link.js";
import { letGoOfAll } from "./pad.js";
import * as admin from "./panels/admin.js";
import * as framing from "./panels/framing.js";
import * as health from "./panels/health.js";
import * as presets from "./panels/presets.js";
import * as room from "./panels/room.js";
import * as shot from "./panels/shot.js";
import { keepToAllowed, showPanel } from "./panels/tabs.js";
import * as targets from "./panels/targets.js";
import * as zones from "./panels/zones.js";
import { blank, curtain, draw } from "./picture.js";
import * as setup from "./setup/flow.js";
import { problemOf, showHeadline, showStatus } from "./status.js";

const PANELS = [presets, framing, targets, zones, shot, room, admin, health];

let paused = false;
let stopping = 0; // a stop goes two ways, and the slower would undo a Resume
let version = null;

function setConnected(connected) {
  document.body.classList.toggle("offline", !connected);
  for (const control of all("fieldset.live, #pause")) control.disabled = !connected;
}

function welcome(session) {
  document.body.dataset.role = session.role;
  for (const panel of PANELS) panel.offer?.(session);
  keepToAllowed();
}

function showPicture(overview, picture) {
  const asleep = overview.state.activity === "standby";
  $("#curtain button").hidden = !asleep;
  if (asleep) {
    blank();
    curtain("Standby", "The camera is asleep, and takes no picture.");
  } else if (picture) {
    curtain(null);
    if (!drawing.frozen()) draw(overview, picture);
    return;
  } else if (setup.hasNoCamera()) {
    curtain("No camera yet", "Its picture appears here once it is connected.");
  } else {
    const cause = problemOf(setup.reworded(overview), "camera");
    curtain("No video", sentence(cause ?? "waiting for the camera's first picture."), "warn");
  }
  drawing.cancel();
}

function update(overview, picture) {
  // After an upgrade this page's code is out of date.
  if ((version ??= overview.info.version) !== overview.info.version) location.reload();
  setConnected(true);
  paused = overview.state.mode === "paused";
  if (!paused) untoast(PAUSED);
  say($("#pause"), paused ? "Resume" : "Pause");
  $("#pause").disabled = stopping > 0;
  $("#pause").classList.toggle("primary", paused);
  $("#release").disabled = overview.state.state === "idle" && !overview.state.waiting_for;
  setup.update(overview, Boolean(picture));
  showStatus(setup.reworded(overview), Boolean(picture));
  for (const panel of PANELS) panel.show(overview);
  showPicture(overview, picture);
  drawing.note(overview);
}

function down(title, detail) {
  letGoOfAll();
  drawing.cancel();
  presets.disarm();
  setConnected(false);
  setup.down();
  for (const part of all("#health-chip, #tally, #curtain button")) part.hidden = true;
  $("#release").disabled = true;
  if (title === "Locked") blank();
  curtain(title, detail, "bad");
  showHeadline(title, "bad");
}

async function halt() {
  letGoOfAll();
  stopping++;
  await stop();
  stopping--;
}

$("#stop").onclick = halt;
// A second finger makes no click while the first is on the pad.
$("#stop").onpointerdown = ({ isPrimary }) => {
  if (!isPrimary) halt();
};
// An open question must not stand between a thumb and Stop.
for (const dialog of all("#confirm, #invited, #keys")) {
  dialog.onclick = ({ target, clientX: x, clientY: y }) => {
    const { left, right, top, bottom } = $("#stop").getBoundingClientRect();
    if (target !== dialog || x < left || x > right || y < top || y > bottom) return;
    dialog.close();
    halt();
  };
}
$("#pause").onclick = () => command(paused ? "resume" : "pause");
$("#release").onclick = () => command("release");
$("#curtain button").onclick = () => command("wake");
$("#health-chip").onclick = () => {
  setup.close();
  showPanel("health");
};
$("#calibrate-first").onclick = () => setup.open("calibrate");

setConnected(false);
$("#release").disabled = true;
link.start({ welcome, update, down });
