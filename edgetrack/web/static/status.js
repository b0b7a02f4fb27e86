// What the camera is doing, in plain words.

import { $, say, sentence } from "./dom.js";

const ACTIVITIES = {
  idle: "At rest", following: "Following", coasting: "Carrying on", searching: "Searching",
  going_home: "Going home", holding_preset: "Holding a preset", manual: "Steered by hand",
  paused: "Paused", halted: "Halted",
};
const SUBJECTS = { person: "the person", object: "the object" };
const TALLIES = { program: ["On air", "bad"], preview: ["Preview", "good"] };

export const problemOf = ({ problems }, name) => problems.find(({ part }) => part === name)?.text;

/** What is followed, where there is more to say than that it is someone. */
export function followed({ name, group, subject }) {
  if (group?.length > 1) return `${group.length} people`;
  return name ?? (subject === "object" ? "an object" : null);
}

/** Set-up takes the control line from the daemon to detect or calibrate, and says so. */
const inSetUp = (overview) => problemOf(overview, "ptz")?.startsWith("set-up is");

function headline(overview, hasPicture) {
  const { state: now, steering, info } = overview;
  const { state, mode, activity, waiting_for: waitingFor } = now;
  if (activity === "standby") return ["Standby", ""];
  if (inSetUp(overview)) return ["Being set up", "info"];
  if (!steering && info.protocol !== "none") return ["Not steering", "bad"];
  if (!hasPicture) return ["No video", "warn"];
  if (mode === "paused") return ["Paused", "warn"];
  if (mode === "manual") return ["Manual control", "info"];
  if (activity === "halted") return ["Halted", "bad"];
  if (state === "tracking" && !steering) return ["Not steering", "warn"];
  if (state === "tracking") return [`Following ${followed(now) ?? ""}`.trim(), "good"];
  if (state === "occluded") return ["Target hidden", "warn"];
  if (waitingFor) return [`Looking for ${waitingFor}`, "info"];
  return state === "lost" ? ["Target lost", "bad"] : ["Ready", ""];
}

/** What the controller is doing with the camera, and why. */
function doing(overview) {
  const { activity, reason, subject, group } = overview.state;
  if (inSetUp(overview)) return ["Busy", problemOf(overview, "ptz")];
  if (!overview.steering && activity !== "standby") {
    const cause = problemOf(overview, "ptz") ?? "no camera control is set up";
    return ["Nothing is being steered", cause.split(/[;.] /)[0]];
  }
  const why = reason
    .replace("for framing.home_after_s", "for a while")
    .replace("the person", group?.length > 1 ? "the group" : SUBJECTS[subject] ?? "the target");
  return [ACTIVITIES[activity] ?? sentence(activity), why];
}

export function showHeadline(words, tone) {
  say($("#status"), words, tone);
  say($("title"), `${$("#device").textContent} · ${words}`);
}

export function showStatus(overview, hasPicture) {
  const [what, why] = doing(overview);
  say($("#activity strong"), why ? `${what}:` : what);
  say($("#activity span"), why && `${why}.`);
  const tally = TALLIES[overview.state.tally];
  $("#tally").hidden = !tally;
  say($("#tally"), ...(tally ?? [""]));
  say($("#device"), overview.info.id);
  showHeadline(...headline(overview, hasPicture));
}
