// The set-up flow: seven steps beside the live picture, each of which can be done again.
// The step is in the page's address, so that a reload keeps it and Back leads to the last one.

import { $, all, confirmed, fill, make, onSubmit, press, say, sentence, term } from "../dom.js";
import * as drawing from "../drawing.js";
import { plainly } from "../link/commands.js";
import { send, session } from "../link/link.js";
import { letGoOfAll } from "../pad.js";
import { showPanel } from "../panels/tabs.js";
import { NOT_YET } from "../panels/zones.js";
import { problemOf } from "../status.js";
import * as forms from "./forms.js";
import * as jobs from "./jobs.js";
import { standing } from "./standing.js";

const STEPS = all(".step").map(({ id }) => id.replace("step-", ""));
const NEED_MOTORS = ["directions", "calibrate"];
const NEED_VIDEO = [...NEED_MOTORS, "stage", "follow"];
const STAGE = "Stage";
const REFRESH_MS = 1000; // so that a cable plugged in, or another page's step, shows up

let now = null; // what the daemon has set; null while unknown, or with set-up turned off
let live = null; // the newest overview, and whether a picture came with it
let step = null; // null while closed
let looked = false;
let working = false;
let found = [];
const outcomes = new Map(); // a step's last words, as [text, tone]

const applies = (name) =>
  (now.control.motors || !NEED_MOTORS.includes(name)) && !(now.needed && NEED_VIDEO.includes(name));
const stepInAddress = () => STEPS.find((name) => location.hash === `#setup=${name}`) ?? null;

export const hasNoCamera = () => Boolean(now?.needed);
/** While set-up is open, advice names its fields and not the keys of the settings file. */
export const reworded = (overview) => (step && now ? { ...overview, problems: now.problems } : overview);

function stands(name) {
  const status = standing(name, now, live);
  if (status?.[1] !== "good" || !forms.edited(name)) return status;
  return [`These changes are not saved. Press ${$(`.act[data-for="${name}"]`).textContent} to try them.`, "warn"];
}

function measured({ pan_dps: pan, tilt_dps: tilt, wide_deg: wide, narrow_deg: narrow, delay_s: s }) {
  return [
    ["Top speed", `pan ${Math.round(pan)}°/s, tilt ${Math.round(tilt)}°/s`],
    ["Field of view", `${wide.toFixed(1)}° to ${narrow.toFixed(1)}°`],
    ["Video delay", `${Math.round(1000 * s)} ms`],
  ];
}

function showStage({ config, info }) {
  const unasked = $("#unasked");
  if (!unasked.dataset.changing) unasked.checked = config.people.auto_start !== "off";
  $("#aim").hidden = $("#home-view").hidden = info.protocol === "none";
  const home = config.framing.home_preset;
  say($("#home-view summary"), home === null ? "Rest on this view" : `Rest on this view (home is preset ${home})`);
  $("#home-form input").defaultValue = home ?? "";
}

function show() {
  $("#toggle-setup").hidden = now === null;
  if (step === null || now === null) return;
  forms.showChoices(now, found);
  document.body.classList.toggle("unconnected", now.needed && !now.control.motors);
  for (const button of all("#steps button")) {
    const { value, title, textContent } = button;
    const tone = applies(value) && !working ? stands(value)?.[1] : null;
    button.disabled = working || !applies(value);
    button.dataset.tone = tone ?? "";
    const state = { good: ", done", warn: ", needs attention" }[tone] ?? "";
    button.ariaLabel = `Step ${textContent}: ${title}${state}`;
  }
  const calibrated = now.steps.calibrate === "done" && now.calibration;
  fill($("#measured"), calibrated && !working ? measured(now.calibration) : [], term);
  say($("#calibrate"), now.steps.calibrate ? "Calibrate again" : "Start calibrating");
  $("#no-broker").hidden = !now.broker;
  if (live) showStage(live);

  const [text, tone] = (!working && (outcomes.get(step) ?? stands(step))) || ["", ""];
  const done = !working && stands(step)?.[1] === "good" && tone !== "bad";
  say($("#outcome"), text, tone);
  $(`#step-${step}`).disabled = working || live === null;
  for (const button of all(".act")) {
    button.hidden = button.dataset.for !== step;
    button.disabled = live === null;
    button.classList.toggle("primary", !done);
  }
  const certificate = !working && tone === "bad" && now.job?.step === step && now.job.certificate;
  $("#certificate").hidden = !certificate;
  say($("#certificate code"), certificate || "");
  $("#working").hidden = !working;
  $("#back").parentElement.hidden = working;
  $("#back").hidden = step === STEPS[0];
  $("#next").disabled = step === "camera" && now.needed;
  $("#next").classList.toggle("primary", done);
  const skips = !done && !$("#next").disabled && !(now.broker && step === "broker" && !forms.edited(step));
  say($("#next"), step === STEPS.at(-1) ? "Finish" : skips ? "Skip" : "Next");
}

function enter(name) {
  if (step === null && name !== null) forms.fillForms(now);
  if (step !== null && name === null) {
    forms.discard();
    outcomes.clear();
  }
  step = name;
  letGoOfAll();
  document.body.classList.toggle("setup", name !== null);
  document.body.dataset.step = name ?? "";
  $("#setup").hidden = name === null;
  $("#panels").hidden = name !== null;
  say($("#toggle-setup"), name === null ? "Set-up" : "Close");
  for (const panel of all(".step")) panel.hidden = panel.id !== `step-${name}`;
  press(all("#steps button"), ({ value }) => value === name);
  dispatchEvent(new Event("panel"));
  const purposes = { stage: { hint: "Drag a box over the stage, or press B.", take: drawStage }, follow: null };
  drawing.lend(name === null ? null : name in purposes ? purposes[name] : { hint: "" });
  show();
}

function go(name, how = "pushState") {
  if (name !== stepInAddress()) history[how](null, "", name ? `#setup=${name}` : location.pathname);
  enter(name);
}

export const close = () => go(null);

function turn(by) {
  const usable = STEPS.filter((name) => name === step || applies(name));
  const next = usable[usable.indexOf(step) + by] ?? null;
  go(next);
  if (next) $(`#step-${next} h2`).focus();
  else showPanel(now.control.protocol === "digital" ? "shot" : "camera");
}

export async function open(name = STEPS[0]) {
  now = await jobs.fetchState().catch(() => now);
  if (!now) return;
  go(applies(name) ? name : STEPS[0]);
  join();
}

function watch(latest) {
  now = latest;
  const { doing = "", share = null, number } = now.job ?? {};
  forms.awaited(number);
  const percent = share !== null && now.job.step === "calibrate";
  say($("#doing"), `${sentence(doing)}…${percent ? ` ${Math.round(100 * share)} %` : ""}`);
  if (share === null) $("#working progress").removeAttribute("value");
  else $("#working progress").value = share;
  show();
}

/** Resolves to the job's result, or to undefined once its error is on the page. */
async function work(job, mine = true) {
  const [asked, focused] = [step, document.activeElement];
  working = true;
  outcomes.delete(asked);
  say($("#doing"), "Starting…");
  show();
  const { step: name, result, error } = await job;
  working = false;
  forms.awaited(null);
  const words = (text) => sentence(plainly(text)).replace(/\.?$/, ".");
  if (error) outcomes.set(asked, [words(error), "bad"]);
  else if (result.warning) outcomes.set(asked, [words(result.warning), "warn"]);
  if (!error) forms.saved(name, now, found, mine);
  if (name === "calibrate") say($("#calibration-notes"), (result?.notes ?? []).map(words).join(" "));
  show();
  if (document.activeElement === document.body) focused.focus();
  return error ? undefined : result;
}

/** Takes up a step that another page began, or this one before it was reloaded. */
function join() {
  const mine = now.job?.number === forms.awaited();
  if (working || !(now.job?.running || (now.job && mine))) return;
  if (STEPS.includes(now.job.step)) go(now.job.step, "replaceState");
  work(jobs.follow(now, watch), mine);
}

function run(name, fields = {}) {
  const awake = live.state.activity === "standby" && name !== "broker" ? send("wake") : Promise.resolve();
  return work(awake.then(() => jobs.run(name, fields, watch)));
}

function tell(text, tone) {
  outcomes.set(step, [sentence(text), tone]);
  show();
}

/** Resolves to the reply's data, or to undefined once its error is on the page. */
async function order(verb, fields) {
  const { ok, error, data } = await send(verb, fields);
  await refresh();
  outcomes.delete(step);
  // The daemon's own complaint is the one that is worded for this page.
  const cause = ok ? data.warning : error;
  const advice = ["move", "preset"].includes(verb) && now && problemOf(now, "ptz");
  if (cause) tell(advice || plainly(cause), ok ? "warn" : "bad");
  return ok ? data : undefined;
}

function drawStage(box, frame) {
  if (problemOf(live, "tracker")) tell(NOT_YET, "warn");
  else order("set", { add_zone: { name: STAGE, kind: "start", box, frame } });
}

async function saveHome(number) {
  const inUse = live.config.presets.some((each) => each.number === number);
  if (inUse && !(await confirmed(`Preset ${number} is in use. Replace it?`, "Replace"))) return;
  const saved = await order("preset", { number, action: "save", name: "Home" });
  if (!saved || saved.warning || !(await order("set", { framing: { home_preset: number } }))) return;
  if (!(await run("confirm", { step: "home" }))) return;
  if (saved.confirmed === false) tell("Sent, but this camera cannot confirm it. Try Home later.", "warn");
  else tell("This view is home.", "good");
}

for (const [index, value] of STEPS.entries()) {
  const { title } = $(`#step-${value}`).dataset;
  $("#steps").append(make("button", { value, title, onclick: () => go(value) }, index + 1));
}
addEventListener("popstate", () => now && enter(stepInAddress()));
$("#toggle-setup").onclick = () => (step === null ? open() : close());
$("#back").onclick = () => turn(-1);
$("#next").onclick = () => turn(1);
$("#cancel-job").onclick = jobs.cancel;
$("#setup").oninput = () => {
  forms.keepDrafts();
  outcomes.delete(step);
  show();
};

// Only on this press: opening the page must not send anything out on the network.
$("#search").onclick = async () => {
  const result = await run("search");
  if (!result) return;
  found = result.found;
  show();
  if (found.length) $("#cameras").scrollIntoView({ block: "nearest" });
  else tell("No camera answered. Type its address, or switch on ONVIF in the camera.", "warn");
};
for (const name of ["camera", "control", "broker"]) {
  onSubmit($(`#${name}-form`), () => run(name, forms.values(name)));
}
$("#certificate button").onclick = () => run(step, { ...forms.values(step), certificate: now.job.certificate });
$("#fixed").onclick = async () => {
  if (!(await run("control", { protocol: "digital" }))) return;
  forms.refill("control", now);
  turn(1);
};
for (const button of all("[data-nudge]")) {
  button.onclick = () => order("move", { [button.dataset.nudge]: Number(button.value) });
}
for (const button of all("[data-reverse]")) {
  button.onclick = async () => {
    if (await run("directions", { reverse: button.dataset.reverse })) tell("Swapped. Try the buttons again.", "info");
  };
}
$("#turns-right").onclick = async () => (await run("confirm", { step: "directions" })) && turn(1);
$("#calibrate").onclick = () => run("calibrate");
$("#unasked").onclick = async ({ target }) => {
  target.dataset.changing = "yes";
  await order("set", { people: { auto_start: target.checked ? "presenter" : "off" } });
  delete target.dataset.changing;
};
onSubmit($("#home-form"), ({ number }) => saveHome(number.valueAsNumber));
$("#no-broker").onclick = async () => (await run("broker")) && forms.refill("broker", now);

async function refresh() {
  const first = now === null;
  try {
    const latest = await jobs.fetchState();
    if (working) return;
    now = latest;
  } catch {
    looked = false;
    return;
  }
  if (now === null) {
    if (step !== null) close();
  } else {
    const wanted = stepInAddress() ?? ((now.needed || now.job?.running) && STEPS[0]);
    if (first && wanted) go(applies(wanted) ? wanted : STEPS[0], "replaceState");
    if (step !== null) join();
  }
  show();
}

setInterval(() => step !== null && live && !working && !document.hidden && refresh(), REFRESH_MS);

export function update(overview, picture) {
  live = { ...overview, picture };
  if (!looked && session.role === "admin") {
    looked = true;
    refresh();
  }
  show();
}

export function down() {
  live = null;
  looked = false;
  show();
}
