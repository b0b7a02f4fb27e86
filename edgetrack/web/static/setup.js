// The set-up flow: seven steps beside the live picture, each of which can be done again.

import { $, all, fill, make, press, say, sentence } from "./dom.js";
import * as drawing from "./drawing.js";
import * as jobs from "./jobs.js";
import { command, send } from "./link.js";
import { letGoOfAll } from "./pad.js";
import * as forms from "./setup-forms.js";

const STEPS = all(".step").map(({ id }) => id.replace("step-", ""));
const NEED_MOTORS = ["directions", "calibrate"];
const NEED_VIDEO = [...NEED_MOTORS, "stage", "follow"];
const NUDGE = 0.3;
const NUDGES = { left: ["pan", -1], right: ["pan", 1], up: ["tilt", 1], down: ["tilt", -1] };
const STAGE = "Stage";
const LOOK_AGAIN_MS = 2000; // so that a cable plugged in shows up by itself

let now = null; // what the daemon has set; null while unknown, or with set-up turned off
let live = null; // the newest overview, and whether a picture came with it
let step = null; // null while closed
let looked = false;
let working = false;
let found = [];
let nudged = false;
const outcomes = new Map(); // a step's last words, as [text, tone]

const applies = (name) =>
  (now.control.motors || !NEED_MOTORS.includes(name)) && !(now.needed && NEED_VIDEO.includes(name));
const problem = (name) => live?.problems.find(({ part }) => part === name)?.text;

export const hasNoCamera = () => Boolean(now?.needed);

function controlWords({ protocol, motors, port, baud }) {
  if (!motors) return protocol === "digital" ? "The shot is cut from the picture." : null;
  const rate = baud && port.startsWith("/") ? ` at ${baud} baud` : "";
  return `${forms.protocolName(protocol)}${rate} on ${port}.`;
}

/** How a step stands, from what the daemon says now: [text, tone], or null if it is to do. */
function standing(name) {
  const good = (text) => (text ? [text, "good"] : null);
  const trouble = (part, tone) => problem(part) && [sentence(problem(part)), tone];
  if (!live) return null;
  switch (name) {
    case "camera":
      if (now.needed) return null;
      if (!live.picture) return trouble("camera", "warn") ?? null;
      return good(`The picture is live, at ${live.info.width} × ${live.info.height}.`);
    case "control":
      if (!now.control.motors) return good(controlWords(now.control));
      return trouble("ptz", "warn") ?? good(controlWords(now.control));
    case "directions":
      return trouble("ptz", "warn") ?? (nudged || now.calibration ? ["", "good"] : null);
    case "calibrate":
      return good(now.calibration && "The camera is calibrated.");
    case "stage":
      return good(live.config.zones.some(({ kind }) => kind === "start") && "The stage is drawn.");
    case "broker":
      return now.broker && (trouble("mqtt", "warn") ?? good(`Using ${now.broker.host}.`));
    default:
      if (live.state.state !== "tracking") return trouble("tracker", "warn") ?? null;
      if (live.state.mode === "paused") return ["Selected. Press Resume to follow.", "warn"];
      return good("The camera is following them. You are done.");
  }
}

function measured({ pan_dps: pan, tilt_dps: tilt, wide_deg: wide, narrow_deg: narrow, delay_s: s }) {
  return [
    ["Top speed", `pan ${Math.round(pan)}°/s, tilt ${Math.round(tilt)}°/s`],
    ["Field of view", `${wide.toFixed(1)}° to ${narrow.toFixed(1)}°`],
    ["Video delay", `${Math.round(1000 * s)} ms`],
  ];
}

function show() {
  $("#toggle-setup").hidden = now === null;
  if (step === null || now === null) return;
  forms.showChoices(now, found);
  document.body.classList.toggle("unconnected", now.needed && !now.control.motors);
  for (const button of all("#steps button")) {
    button.disabled = working || !applies(button.value);
    button.classList.toggle("done", !working && standing(button.value)?.[1] === "good");
  }
  const figures = now.calibration && !working ? measured(now.calibration) : [];
  fill($("#measured"), figures, ([name, value]) => [make("dt", {}, name), make("dd", {}, value)]);
  say($("#calibrate"), now.calibration ? "Calibrate again" : "Start calibrating");
  $("#digital").hidden = !("digital" in now.protocols);
  $("#no-broker").hidden = !now.broker;
  $("#aim").hidden = !now.control.motors && now.control.protocol !== "digital";
  $("#home-view").hidden = !now.control.motors;

  const [text, tone] = (!working && (outcomes.get(step) ?? standing(step))) || ["", ""];
  const done = !working && standing(step)?.[1] === "good" && tone !== "bad";
  say($("#outcome"), text, tone);
  $(`#step-${step}`).disabled = working || live === null;
  $(`#step-${step} .act`)?.classList.toggle("primary", !done);
  $("#working").hidden = !working;
  $("#back").parentElement.hidden = working;
  $("#back").disabled = step === STEPS[0];
  $("#next").disabled = step === "camera" && now.needed;
  $("#next").classList.toggle("primary", done);
  const last = step === STEPS.at(-1);
  say($("#next"), last ? "Finish" : done || $("#next").disabled ? "Next" : "Skip");
}

function go(name) {
  step = name;
  letGoOfAll();
  document.body.classList.toggle("setup", name !== null);
  document.body.dataset.step = name ?? "";
  $("#setup").hidden = name === null;
  $("#panels").hidden = name !== null;
  say($("#toggle-setup"), name === null ? "Set-up" : "Close set-up");
  for (const panel of all(".step")) panel.hidden = panel.id !== `step-${name}`;
  press(all("#steps button"), ({ value }) => value === name);
  if (name === "stage") $("#aim").append($("#steering"));
  else $("#no-head").after($("#steering"));
  const purposes = { stage: { hint: "Drag a box over the stage.", take: drawStage }, follow: null };
  drawing.lend(name === null ? null : name in purposes ? purposes[name] : { hint: "" });
  show();
}

function turn(by) {
  const usable = STEPS.filter((name) => name === step || applies(name));
  const next = usable[usable.indexOf(step) + by];
  if (next) go(next);
  else close();
}

function open() {
  outcomes.clear();
  forms.fillForms(now);
  const running = now.job?.running && (now.job.step === "search" ? "camera" : now.job.step);
  go(running || STEPS[0]);
  if (running) work(jobs.follow(now, watch)); // begun before this page was loaded
}

export function close() {
  forms.forgetPasswords();
  go(null);
}

function watch(latest) {
  now = latest;
  const { doing = "", share = null } = now.job ?? {};
  const percent = share !== null && now.job.step === "calibrate";
  say($("#doing"), `${sentence(doing)}…${percent ? ` ${Math.round(100 * share)} %` : ""}`);
  if (share === null) $("#working progress").removeAttribute("value");
  else $("#working progress").value = share;
  show();
}

/** Resolves to the job's result, or to undefined once its error is on the page. */
async function work(job) {
  const asked = step;
  working = true;
  outcomes.delete(asked);
  say($("#doing"), "Starting…");
  show();
  const { result, error } = await job;
  working = false;
  if (error) outcomes.set(asked, [sentence(error).replace(/\.?$/, "."), "bad"]);
  if (asked === "calibrate") {
    say($("#calibration-notes"), (result?.notes ?? []).map((n) => `${sentence(n)}.`).join(" "));
  }
  show();
  return error ? undefined : result;
}

const run = (name, fields = {}) => work(jobs.run(name, fields, watch));

function tell(text, tone) {
  outcomes.set(step, [sentence(text), tone]);
  show();
}

async function order(verb, fields) {
  const reply = await send(verb, fields);
  if (reply.ok) outcomes.delete(step);
  else tell(reply.error, "bad");
  return reply.ok;
}

function drawStage(box, frame) {
  order("set", { add_zone: { name: STAGE, kind: "start", box, frame } });
}

function onSubmit(id, act) {
  $(id).onsubmit = (event) => {
    event.preventDefault();
    act(forms.values(event.target.elements));
  };
}

for (const [index, value] of STEPS.entries()) {
  const { title } = $(`#step-${value}`).dataset;
  const properties = { value, title, ariaLabel: `Step ${index + 1}: ${title}` };
  $("#steps").append(make("button", { ...properties, onclick: () => go(value) }, index + 1));
}
$("#toggle-setup").onclick = async () => {
  if (step !== null) return close();
  now = await jobs.look().catch(() => now);
  if (now) open();
};
$("#back").onclick = () => turn(-1);
$("#next").onclick = () => turn(1);
$("#cancel-job").onclick = jobs.cancel;

// Only on this press: opening the page must not send anything out on the network.
$("#search").onclick = async () => {
  const result = await run("search");
  if (!result) return;
  found = result.found;
  if (found.length) show();
  else tell("No camera answered. Type its address, or switch on ONVIF in the camera.", "warn");
};
onSubmit("#camera-form", async (fields) => {
  const connected = await run("camera", { ...fields, rotate: Number(fields.rotate) });
  if (connected) forms.proposeControl(now, found);
});
onSubmit("#control-form", (fields) => {
  const login = $("#control-form .login").hidden ? { username: "", password: "" } : {};
  run("control", { ...fields, ...login });
});
for (const [id, protocol] of [["#no-motors", "none"], ["#digital", "digital"]]) {
  $(id).onclick = async () => (await run("control", { protocol })) && turn(1);
}
for (const button of all("#nudges button")) {
  const [axis, sign] = NUDGES[button.value];
  button.onclick = async () => {
    if (await order("move", { [axis]: sign * NUDGE })) nudged = true;
  };
}
for (const button of all("[data-reverse]")) {
  button.onclick = async () => {
    if (await run("directions", { reverse: button.dataset.reverse })) {
      tell("Swapped. Try the buttons again.", "good");
    }
  };
}
$("#calibrate").onclick = () => run("calibrate");
$("#auto-start").onchange = async ({ target }) => {
  await run("stage", { auto_start: target.checked });
  target.checked = now.stage.auto_start;
};
onSubmit("#home-form", async ({ number }) => {
  if (await order("preset", { number: Number(number), action: "save" })) {
    command("set", { framing: { home_preset: Number(number) } }, "This view is home.");
  }
});
onSubmit("#broker-form", (fields) => run("broker", fields));
$("#no-broker").onclick = () => run("broker");

async function look() {
  const first = now === null;
  try {
    const latest = await jobs.look();
    if (working) return;
    now = latest;
  } catch {
    looked = false;
    return;
  }
  if (now === null && step !== null) close();
  else if (first && (now?.needed || now?.job?.running)) open();
  show();
}

setInterval(() => step !== null && live && !working && !document.hidden && look(), LOOK_AGAIN_MS);

export function update(overview, picture) {
  live = { ...overview, picture };
  if (!looked) {
    looked = true;
    look();
  }
  show();
}

export function down() {
  live = null;
  looked = false;
  show();
}
