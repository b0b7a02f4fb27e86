// Joins the parts of the console, and holds its three large buttons and its keys.

import { $, all, make, say, sentence, toast } from "./dom.js";
import * as drawing from "./drawing.js";
import * as link from "./link.js";
import * as pad from "./pad.js";
import { PRESET_BUTTONS, showPanel, showPanels } from "./panels.js";
import { curtain, draw } from "./picture.js";
import * as setup from "./setup.js";
import { showStatus } from "./status.js";

const HELD_KEYS = {
  ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down",
  "+": "in", "=": "in", "-": "out", _: "out",
};

const REPORT_MS = 60000;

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
  setup.update(overview, Boolean(picture));
  if (picture) {
    curtain(null);
    if (!drawing.frozen()) draw(overview, picture);
  } else if (setup.hasNoCamera()) {
    curtain("No camera yet", "Its picture appears here once it is connected.");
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
  setup.down();
  $("#activity").hidden = true;
  $("#release").disabled = $("#health-chip").hidden = true;
  curtain(title, detail, "bad");
  say($("#status"), title, "bad");
  say($("title"), `${$("#device").textContent} · ${title}`);
}

function stop() {
  pad.letGoOfAll();
  link.stop();
}

/** Fetched rather than linked, so that the token stays out of the address. */
async function downloadReport() {
  $("#report").disabled = true;
  try {
    const response = await link.request("api/report", { signal: AbortSignal.timeout(REPORT_MS) });
    if (!response.ok) {
      const refusal = await response.json().catch(() => null);
      return toast(refusal?.error ?? `The box answered with status ${response.status}.`, "bad");
    }
    const href = URL.createObjectURL(await response.blob());
    const day = new Date().toISOString().slice(0, 10);
    make("a", { href, download: `edgetrack-${$("#device").textContent}-${day}.zip` }).click();
    setTimeout(() => URL.revokeObjectURL(href), REPORT_MS);
  } catch {
    toast("The report did not arrive. Check the connection and try again.", "bad");
  } finally {
    $("#report").disabled = false;
  }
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
$("#health-chip").onclick = () => {
  setup.close();
  showPanel("health");
};
$("#report").onclick = downloadReport;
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
