// Saving a person, and finding them again by name.

import { $, all, fill, make, onSubmit } from "../dom.js";
import { command } from "../link/commands.js";
import { eraser, mayTake, row } from "./tabs.js";

let names = [];

function savedRow([name, doing]) {
  const onclick = () => command("select", { name });
  const follow = make("button", { ariaLabel: `Follow ${name}`, onclick }, "Follow");
  const forget = eraser("Forget", name, () => command("forget_target", { name }));
  return row(name, doing, doing && "good", follow, forget);
}

export function show({ config, state }) {
  names = config.saved_targets;
  for (const button of all(".needs-target")) button.disabled = state.state === "idle";
  const doing = (name) => {
    if (name === state.waiting_for) return "Looking for them";
    return name === state.name ? "The present target" : "";
  };
  fill($("#saved"), names.map((name) => [name, doing(name)]), savedRow);
}

onSubmit($("#save-target"), async ({ name, face }) => {
  if (!(await mayTake(name.value, names))) return;
  const fields = { name: name.value, face: face.checked };
  // The reset also unticks the face, as consent is one person's.
  if (await command("save_target", fields, "Target saved.")) $("#save-target").reset();
});
$("#add-view").onclick = () => command("add_view", {}, "This view is learned.");
