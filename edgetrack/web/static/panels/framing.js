// Whom the camera frames, how, and whether it starts by itself.

import { $, all, fill, option, press, say } from "../dom.js";
import { command } from "../link/commands.js";

const STARTS = {
  off: "Never: wait for a tap",
  presenter: "With whoever presents",
  zone: "With whoever enters a zone",
  largest: "With the largest person",
  central: "With the most central person",
};

const start = $("#auto-start");
let changing = false;

export const hasStartZone = ({ zones }) => zones.some(({ kind }) => kind === "start");

export function offer(session) {
  fill(start, session.auto_start, (way) => option(way, STARTS[way]));
}

export function show({ config }) {
  const { framing, people } = config;
  const byHand = framing.zoom === "off";
  press(all("[data-setting] button"), ({ parentElement: { dataset }, value }) =>
    String(framing[dataset.setting]) === value && !(byHand && dataset.setting === "shot"));
  $("#by-hand").hidden = !byHand;
  if (!changing && start.value !== people.auto_start) start.value = people.auto_start;
  start.disabled = !people.enabled;
  let doubt = "";
  if (people.auto_start === "zone" && !hasStartZone(config)) {
    doubt = "There is no start zone, so nobody is followed unasked. Draw one under Zones.";
  }
  if (!people.enabled) doubt = "Finding people is turned off on this box, and this needs it.";
  say($("#start-doubt"), doubt);
}

for (const button of all("[data-setting] button")) {
  const { setting } = button.parentElement.dataset;
  const framing = { [setting]: { true: true, false: false }[button.value] ?? button.value };
  if (setting === "shot") framing.zoom = "auto"; // or the choice would do nothing
  button.onclick = () => command("set", { framing });
}

start.onchange = async () => {
  changing = true;
  await command("set", { people: { auto_start: start.value } });
  changing = false;
};
