// Home and the presets. Save… and Clear… arm the buttons for one use.

import { $, all, confirmed, fill, make, onSubmit, press, say, toast } from "../dom.js";
import { command } from "../link/commands.js";

export const PRESET_KEYS = [1, 2, 3, 4, 5, 6, 7, 8];
const ARMED_MS = 15000;

const nameField = $("#preset-name");
let action = "recall";
let timer;
let saved = new Map(); // the names, or null, of those that were saved through this box

const called = (number) => `Preset ${number}${saved.get(number) ? `, ${saved.get(number)}` : ""}`;

function arm(wanted) {
  action = wanted;
  clearTimeout(timer);
  if (action !== "recall") timer = setTimeout(lapse, ARMED_MS);
  if (action !== "save") nameField.value = "";
  nameField.hidden = action !== "save";
  press(all("#preset-save, #preset-clear"), (button) => button.id === `preset-${action}`);
  $("#panel-camera").classList.toggle("armed", action !== "recall");
  say($("#armed"), { save: "Save this view as which?", clear: "Clear which?" }[action] ?? "");
}

/** True if it was armed. */
export function disarm() {
  const was = action !== "recall";
  arm("recall");
  return was;
}

function lapse() {
  disarm();
  toast("No preset was chosen, so nothing changed.", "info");
}

async function save(number, name) {
  const question = `${called(number)} is in use. Replace it?`;
  if (saved.has(number) && !(await confirmed(question, "Replace"))) return;
  command("preset", { number, action: "save", ...(name && { name }) }, `Preset ${number} saved.`);
}

export function usePreset(number) {
  const [wanted, name] = [action, nameField.value.trim()];
  disarm();
  if (wanted === "save") return save(number, name);
  if (wanted === "clear") return command("preset", { number, action: "clear" }, `Preset ${number} cleared.`);
  return command("preset", { number });
}

function presetButton([number, name, inUse]) {
  const properties = { value: number, ariaLabel: called(number), onclick: () => usePreset(number) };
  const button = make("button", properties, make("b", {}, number), " ", make("span", {}, name ?? ""));
  button.classList.toggle("saved", inUse);
  if (inUse && !name) button.ariaLabel += ", saved";
  return button;
}

export function show({ config, info, state }) {
  $("#no-motors").hidden = info.protocol !== "none";
  saved = new Map(config.presets.map(({ number, name }) => [number, name]));
  const numbers = [...new Set([...PRESET_KEYS, ...saved.keys()])].sort((a, b) => a - b);
  fill($("#presets"), numbers.map((each) => [each, saved.get(each), saved.has(each)]), presetButton);
  for (const button of all("#presets button")) {
    button.ariaCurrent = String(Number(button.value) === state.preset);
  }
}

for (const each of ["save", "clear"]) {
  $(`#preset-${each}`).onclick = () => arm(action === each ? "recall" : each);
}
nameField.oninput = () => arm("save");
nameField.onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  $("#presets button").focus(); // from where a number key, or Tab and Enter, chooses
};
onSubmit($("#other-preset"), ({ number }) => usePreset(number.valueAsNumber));
$("#home").onclick = () => {
  disarm();
  command("home");
};
addEventListener("panel", disarm);
