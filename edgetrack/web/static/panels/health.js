// What is wrong, and the box's figures.

import { $, duration, fill, say, sentence, term } from "../dom.js";
import { row } from "./tabs.js";

const PARTS = {
  camera: "Video", ptz: "Camera movement", tracker: "Tracking", people: "Finding people",
  mqtt: "MQTT broker", output: "Video output", web: "Console", schedule: "Timetable",
  studio: "Joystick and tally",
};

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

export function show({ info, health, problems }) {
  const count = problems.length;
  const chip = $("#health-chip");
  chip.hidden = false;
  say(chip.firstElementChild, count ? String(count) : "");
  const well = health.ok ? "Healthy" : "Not ready";
  say(chip.lastElementChild, count ? (count === 1 ? " problem" : " problems") : well);
  chip.dataset.tone = count ? "bad" : health.ok ? "good" : "warn";
  $("#problems").dataset.empty = health.ok ? "Everything is working." : "Not ready yet.";
  fill($("#problems"), problems, ({ part, text }) => row(PARTS[part] ?? sentence(part), sentence(text), "bad"));
  fill($("#figures"), figures(info, health), term);
}
