// The tabs, and the rows of the panels' lists.

import { $, all, confirmed, make, press } from "../dom.js";

const tabs = all("#tabs [data-panel]");
let open = "camera";

export const isOpen = (name) => open === name && !$("#panels").hidden;

/** Panels hear of it by the event `panel`. */
export function showPanel(name) {
  open = name;
  press(tabs, (tab) => tab.dataset.panel === name);
  $("#tabs").classList.toggle("turned", $(`[data-panel="${name}"]`).matches(".more"));
  for (const panel of all(".panel")) panel.hidden = panel.id !== `panel-${name}`;
  dispatchEvent(new Event("panel"));
}

/** Leaves a panel that the role or the camera does not have. */
export function keepToAllowed() {
  const panel = $(`#panel-${open}`);
  if (getComputedStyle(panel).display === "none" || $(`[data-panel="${open}"]`).hidden) showPanel("room");
}

for (const tab of tabs) tab.onclick = () => showPanel(tab.dataset.panel);
// A phone has room for half of the tabs at a time.
$("#more-tabs").onclick = () => {
  const next = $("#tabs").matches(".turned") ? tabs[0] : $("#tabs .more:not([hidden])");
  showPanel(next.dataset.panel);
};

export function row(title, detail, tone, ...buttons) {
  const text = make("div", {}, make("strong", {}, title), make("p", { className: "note" }, detail));
  const item = make("li", {}, text, ...buttons);
  item.dataset.tone = tone;
  return item;
}

export function eraser(word, name, erase) {
  const onclick = async () => (await confirmed(`${word} “${name}”?`, word)) && erase();
  return make("button", { className: "quiet", ariaLabel: `${word} ${name}`, onclick }, word);
}

/** Resolves to true if the name is free, or if what has it may go. */
export async function mayTake(name, taken) {
  const plain = (text) => text.trim().normalize();
  if (!taken.some((each) => plain(each) === plain(name))) return true;
  return confirmed(`“${name.trim()}” exists already. Replace it?`, "Replace");
}
