// Drawing and removing zones.

import { $, fill, onSubmit, option, sentence, toast } from "../dom.js";
import { beginKeyBox, cancel, lend } from "../drawing.js";
import { command } from "../link/commands.js";
import { zoneTone } from "../picture.js";
import { problemOf } from "../status.js";
import { eraser, mayTake, row } from "./tabs.js";

const KINDS = {
  ignore: "Never follow anyone here",
  start: "Follow whoever enters",
  preset: "Hold a preset while they are here",
  board: "Keep this board in the shot",
};
export const NOT_YET = "The tracker is still starting, which takes minutes the first time. Wait, then draw again.";

const form = $("#new-zone");
let now = null;
let usingKeys = false;

const usesStartZones = ({ people }) => ["zone", "presenter"].includes(people.auto_start);

function setDrawing(drawing) {
  $("#draw-zone").hidden = drawing;
  $("#cancel-zone").hidden = !drawing;
}

/** The fields are read now, so that what they show is what is saved. */
async function save(box, frame) {
  if (!form.reportValidity()) return;
  if (problemOf(now, "tracker")) return toast(NOT_YET, "warn");
  const { name, kind, preset } = form.elements;
  const zone = { name: name.value, kind: kind.value, box, frame };
  if (!preset.disabled) zone.preset = preset.valueAsNumber;
  cancel();
  if (!(await mayTake(zone.name, now.config.zones.map((each) => each.name)))) return;
  const starts = zone.kind === "start" && !usesStartZones(now.config);
  const fields = { add_zone: zone, ...(starts && { people: { auto_start: "zone" } }) };
  const done = starts ? "Zone saved, and automatic start is now on." : "Zone saved.";
  if (await command("set", fields, done)) name.value = "";
}

function zoneRow([{ name, kind, preset }, idle]) {
  const remove = eraser("Remove", name, () => command("set", { remove_zone: name }));
  if (idle) return row(name, "Starts nothing, as automatic start does not use it", "warn", remove);
  const words = kind === "preset" ? `Hold preset ${preset}` : KINDS[kind] ?? sentence(kind);
  return row(name, words, zoneTone(kind), remove);
}

export function offer({ zone_kinds: kinds }) {
  fill(form.elements.kind, kinds, (kind) => option(kind, KINDS[kind]));
}

export function show(overview) {
  now = overview;
  const { config, calibrated } = overview;
  $("#zones-hold").hidden = !calibrated;
  $("#zones-drift").hidden = calibrated;
  const acts = config.people.enabled && usesStartZones(config);
  fill($("#zones"), config.zones.map((zone) => [zone, zone.kind === "start" && !acts]), zoneRow);
}

addEventListener("keydown", () => (usingKeys = true), true);
addEventListener("pointerdown", () => (usingKeys = false), true);
addEventListener("panel", cancel);
form.elements.kind.onchange = ({ target }) => {
  const { preset } = form.elements;
  preset.hidden = preset.disabled = target.value !== "preset";
};
onSubmit(form, () => {
  lend({ hint: "Drag a box over the zone.", take: save, ended: () => setDrawing(false) });
  setDrawing(true);
  $("#cancel-zone").focus(); // puts a phone's keyboard away
  if (usingKeys) beginKeyBox();
});
$("#cancel-zone").onclick = () => {
  cancel();
  $("#draw-zone").focus();
};
