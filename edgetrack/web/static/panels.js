// Presets, framing, saved targets and zones.

import { $, all, confirmed, fill, make, press, say } from "./dom.js";
import { cancel, toggleZone } from "./drawing.js";
import { command } from "./link.js";
import { ZONE_TONES } from "./picture.js";

export const PRESET_BUTTONS = 8;
const ZONE_WORDS = { ignore: "Never follow here", start: "Follow whoever enters" };

export function showPanel(name) {
  cancel();
  press(all("#tabs button"), (tab) => tab.dataset.panel === name);
  for (const panel of all(".panel")) panel.hidden = panel.id !== `panel-${name}`;
}

for (const tab of all("#tabs button")) tab.onclick = () => showPanel(tab.dataset.panel);

function onSubmit(form, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act(form.elements);
  };
}

let presetAction = "recall";

function arm(action) {
  presetAction = action;
  press(all("#preset-save, #preset-clear"), (button) => button.id === `preset-${action}`);
  $("#panel-camera").classList.toggle("armed", action !== "recall");
  const words = { recall: "Presets", save: "Save as which?", clear: "Clear which?" };
  say($("#panel-camera h2"), words[action]);
}

function usePreset(number) {
  const done = { save: `Preset ${number} saved.`, clear: `Preset ${number} cleared.` };
  command("preset", { number, action: presetAction }, done[presetAction]);
  arm("recall");
}

for (let number = 1; number <= PRESET_BUTTONS; number++) {
  const properties = { ariaLabel: `Preset ${number}`, onclick: () => usePreset(number) };
  $("#presets").append(make("button", properties, number));
}
for (const action of ["save", "clear"]) {
  $(`#preset-${action}`).onclick = () => arm(presetAction === action ? "recall" : action);
}
onSubmit($("#other-preset"), ({ number }) => usePreset(number.valueAsNumber));
$("#home").onclick = () => command("home");

for (const button of all("[data-setting] button")) {
  const value = { true: true, false: false }[button.value] ?? button.value;
  button.onclick = () => command("set", { [button.parentElement.dataset.setting]: value });
}

onSubmit($("#save-target"), async ({ name }) => {
  if (await command("save_target", { name: name.value }, "Target saved.")) name.value = "";
});
$("#add-view").onclick = () => command("add_view", {}, "This view is learned.");

const zoneForm = $("#new-zone");
let usingKeys = false;
addEventListener("keydown", () => (usingKeys = true), true);
addEventListener("pointerdown", () => (usingKeys = false), true);
zoneForm.elements.kind.onchange = ({ target }) => {
  const { preset } = zoneForm.elements;
  preset.hidden = preset.disabled = target.value !== "preset";
};
onSubmit(zoneForm, ({ name, kind, preset }) => {
  const number = preset.disabled ? null : preset.valueAsNumber;
  $("#draw-zone").focus(); // puts a phone's keyboard away
  toggleZone({ name: name.value, kind: kind.value, preset: number }, usingKeys);
});

export function row(title, detail, tone, ...buttons) {
  const text = make("div", {}, make("strong", {}, title), make("p", { className: "note" }, detail));
  const item = make("li", {}, text, ...buttons);
  item.dataset.tone = tone;
  return item;
}

function eraser(word, name, verb, fields) {
  const onclick = async () => (await confirmed(`${word} “${name}”?`, word)) && command(verb, fields);
  return make("button", { className: "quiet", ariaLabel: `${word} ${name}`, onclick }, word);
}

function savedRow([name, doing]) {
  const onclick = () => command("select", { name });
  const follow = make("button", { ariaLabel: `Follow ${name}`, onclick }, "Follow");
  const forget = eraser("Forget", name, "forget_target", { name });
  return row(name, doing, doing && "good", follow, forget);
}

function zoneRow({ name, kind, preset }) {
  const remove = eraser("Remove", name, "set", { remove_zone: name });
  return row(name, ZONE_WORDS[kind] ?? `Hold preset ${preset}`, ZONE_TONES[kind], remove);
}

export function showPanels({ config, info, state }) {
  $("#no-head").hidden = info.protocol !== "none";
  press(
    all("[data-setting] button"),
    (button) => String(config.framing[button.parentElement.dataset.setting]) === button.value,
  );
  for (const button of all(".needs-target")) button.disabled = state.state === "idle";
  const doing = (name) =>
    name === state.waiting_for ? "Looking for them" : name === state.name ? "Being followed" : "";
  fill($("#saved"), config.saved_targets.map((name) => [name, doing(name)]), savedRow);
  fill($("#zones"), config.zones, zoneRow);
}
