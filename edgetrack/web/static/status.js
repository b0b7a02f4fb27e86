// The device's state and health, in plain words.

import { $, fill, make, say, sentence } from "./dom.js";
import { row } from "./panels.js";

const PARTS = {
  camera: "Video", ptz: "Camera movement", tracker: "Tracking", people: "Finding people",
  mqtt: "MQTT broker", storage: "Storage", settings: "Settings", output: "Video output",
  speed: "Speed",
};

const ACTIVITIES = {
  idle: "At rest", following: "Following", coasting: "Carrying on", searching: "Searching",
  going_home: "Going home", holding_preset: "Holding a preset", manual: "Steered by hand",
  paused: "Paused", halted: "Halted",
};

const TALLIES = { program: ["On air", "bad"], preview: ["Preview", "good"] };

function headline({ state, mode, name, waiting_for: waitingFor }) {
  if (mode === "paused") return ["Paused", "warn"];
  if (mode === "manual") return ["Manual control", "info"];
  if (state === "tracking") return [name ? `Following ${name}` : "Following", "good"];
  if (state === "occluded") return ["Target hidden", "warn"];
  if (waitingFor) return [`Looking for ${waitingFor}`, "info"];
  return state === "lost" ? ["Target lost", "bad"] : ["Ready", ""];
}

function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min` : "under a minute";
}

function figures(info, health) {
  const whole = Math.round;
  return [
    ["Video", info.width && `${info.width} × ${info.height}, ${whole(health.fps)} frames/s`],
    ["Reaction", `${whole(health.latency_ms_p50)} ms, slowest ${whole(health.latency_ms_p99)} ms`],
    ["Frames skipped", String(health.frames_dropped)],
    ["Processor", `${whole(health.cpu_percent)} % of a core`],
    ["Memory", `${whole(health.memory_mb)} MB`],
    ["Temperature", health.temperature_c != null && `${whole(health.temperature_c)} °C`],
    ["Running for", duration(health.uptime_s)],
    ["Parts restarted", String(health.restarts)],
    ["Tracker", info.tracker],
    ["Camera control", info.protocol],
    ["Version", info.version],
  ].filter(([, value]) => value);
}

/** What the controller is doing with the camera, and why. */
function showActivity({ activity, reason }) {
  $("#activity").hidden = !activity;
  if (!activity) return;
  say($("#activity strong"), `${ACTIVITIES[activity] ?? sentence(activity)}${reason ? ":" : ""}`);
  say($("#activity span"), reason ? `${reason.replace("for framing.home_after_s", "for a while")}.` : "");
}

export function showStatus({ info, state, health, problems }) {
  showActivity(state);
  $("#tally").hidden = !TALLIES[state.tally];
  say($("#tally"), ...(TALLIES[state.tally] ?? [""]));
  const [words, tone] = headline(state);
  say($("#device"), info.id);
  say($("#status"), words, tone);
  say($("title"), `${info.id} · ${words}`);

  const count = problems.length;
  const chip = $("#health-chip");
  chip.hidden = false;
  if (count) say(chip, count === 1 ? "1 problem" : `${count} problems`, "bad");
  else say(chip, health.ok ? "Healthy" : "Not ready", health.ok ? "good" : "warn");
  $("#problems").dataset.empty = health.ok ? "Everything is working." : "Not ready yet.";
  fill($("#problems"), problems, ({ part, text }) => row(PARTS[part] ?? part, sentence(text), "bad"));
  fill($("#figures"), figures(info, health), ([name, value]) => [
    make("dt", {}, name),
    make("dd", {}, value),
  ]);
}
