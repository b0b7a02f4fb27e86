// How each step stands, from what the daemon says now and from nothing that the page asked for.

import { sentence } from "../dom.js";
import { hasStartZone } from "../panels/framing.js";
import { problemOf } from "../status.js";
import { protocolName } from "./forms.js";

const good = (text) => [text, "good"];
const warn = (text) => [text, "warn"];
const CHANGED = "The camera or its control has changed since";

function trouble(now, part) {
  const text = problemOf(now, part);
  return text && warn(sentence(text));
}

function camera(now, { picture, info }) {
  if (now.needed) return null;
  return picture ? good(`The picture is live, at ${info.width} × ${info.height}.`) : trouble(now, "camera");
}

function control(now) {
  const { protocol, motors, port, baud } = now.control;
  if (protocol === "digital") return good("A moving shot is cut from the picture.");
  if (!motors) return null;
  const rate = baud && port.startsWith("/") ? ` at ${baud} baud` : "";
  return trouble(now, "ptz") ?? good(`${protocolName(protocol)}${rate} on ${port}.`);
}

function directions(now) {
  const { directions: checked, calibrate: measured } = now.steps;
  if (problemOf(now, "ptz")) return trouble(now, "ptz");
  if (checked === "done" || measured === "done") return good("The directions are right.");
  return checked && warn(`${CHANGED} this was checked. Check it again.`);
}

function calibrate({ steps }, { calibrated }) {
  if (steps.calibrate === "done" && calibrated) return good("The camera is calibrated.");
  return steps.calibrate && warn(`${CHANGED} it was calibrated. Calibrate it again.`);
}

function stage({ steps }, live) {
  if (steps.stage === "again") return warn(`${CHANGED} the stage was drawn. Draw it again.`);
  if (steps.home === "again") return warn(`${CHANGED} home was saved. Save it again.`);
  return steps.stage && hasStartZone(live.config) && good("The stage is drawn.");
}

const broker = (now) => now.broker && (trouble(now, "mqtt") ?? good(`Using ${now.broker.host}.`));

function follow(now, { state, steering, seen_moving: seenMoving, info }) {
  if (info.protocol === "none") return warn("Nothing moves the picture yet. Go back to step 2.");
  if (!steering) return trouble(now, "ptz");
  if (state.state === "idle" || problemOf(now, "tracker")) return trouble(now, "tracker");
  if (state.state !== "tracking") return warn("They are out of sight. Tap someone again.");
  if (state.mode === "paused") return warn("Selected. Press Resume to follow.");
  if (state.subject === "object") return warn("That is an object, not a person. Tap someone.");
  if (!seenMoving || state.activity !== "following") {
    return ["Selected. Have them walk a few steps, to see the picture follow.", "info"];
  }
  return good("The camera is following them. You are done.");
}

const STEPS = { camera, control, directions, calibrate, stage, broker, follow };

/** [text, tone], or null while it is still to do. */
export const standing = (step, now, live) => (live && STEPS[step](now, live)) || null;
