// The present and the next booking, standby, and how the last week went.

import { $, confirmed, duration, fill, make, onSubmit, say, sentence } from "../dom.js";
import { command, plainly } from "../link/commands.js";
import { send } from "../link/link.js";
import { isOpen, row } from "./tabs.js";

const HISTORY_MS = 30000;
const DAYS = 7;
const SHARES = [
  ["followed_s", "followed", "good"], ["manual_s", "by hand", "info"],
  ["paused_s", "paused", "warn"], ["lost_s", "lost", "bad"],
];

let asleep = false;
let askedAt = -Infinity;
let askedDuring;

const at = (seconds, style) => new Date(1000 * seconds).toLocaleString([], style);
const clock = (seconds) => at(seconds, { hour: "2-digit", minute: "2-digit" });
const day = (seconds) => at(seconds, { weekday: "short", day: "numeric", month: "short" });

function span(started, ends) {
  const date = day(started) === day(Date.now() / 1000) ? "" : `${day(started)}, `;
  return ends ? `${date}${clock(started)} to ${clock(ends)}` : `${date}since ${clock(started)}`;
}

function bookingRow([when, { title, started, ends }]) {
  return row(`${when}: ${title || "Untitled"}`, sentence(span(started, ends)), when === "Now" ? "good" : "");
}

/** A bar of the booking's length, split by what the camera did. */
function pastRow(booking) {
  const { kind, title, started, ended, duration_s: length, problems } = booking;
  const parts = SHARES.map(([key, words, tone]) => [booking[key] / (length || 1), words, tone]);
  const bar = make("div", { className: "bar", ariaHidden: "true" }, ...parts.map(([share, , tone]) => {
    const part = make("i");
    part.dataset.tone = tone;
    part.style.width = `${100 * share}%`;
    return part;
  }));
  const shares = parts.filter(([share]) => share >= 0.005).map(([share, words]) => `${Math.round(100 * share)} % ${words}`);
  const notes = [
    shares.join(", ") || "Nobody was followed",
    ...problems.map((each) => `${sentence(each.text)} (${duration(each.duration_s)})`),
  ];
  const name = title || (kind === "day" ? "The day" : "Untitled");
  const item = row(name, sentence(span(started, ended)), problems.length ? "bad" : "");
  item.firstChild.append(bar, ...notes.map((text) => make("p", { className: "note" }, text)));
  return item;
}

async function loadHistory() {
  askedAt = performance.now();
  const { ok, error, data } = await send("history", { days: DAYS });
  $("#history").dataset.empty = ok ? "Nothing is on record yet." : sentence(plainly(error));
  fill($("#history"), ok ? data.bookings : [], pastRow);
  say($("#left-out"), data?.left_out ? `${data.left_out} older ones are left out.` : "");
}

export function show({ state: { booking, next_booking: next, activity } }) {
  asleep = activity === "standby";
  say($("#standby"), asleep ? "Wake the camera" : "Put the camera in standby");
  $("#start-booking").hidden = Boolean(booking);
  $("#end-booking").hidden = !booking;
  fill($("#bookings"), [["Now", booking], ["Next", next]].filter(([, each]) => each), bookingRow);
  const due = performance.now() - askedAt > HISTORY_MS || askedDuring !== booking?.started;
  if (isOpen("room") && due) {
    askedDuring = booking?.started;
    loadHistory();
  }
}

addEventListener("panel", () => (askedAt = -Infinity));
$("#standby").onclick = async () => {
  if (asleep) command("wake");
  else if (await confirmed("Put the camera in standby? Its picture ends.", "Standby")) command("standby");
};
onSubmit($("#start-booking"), async ({ title }) => {
  const fields = { action: "start", ...(title.value.trim() && { title: title.value }) };
  if (await command("booking", fields)) title.value = "";
});
$("#end-booking").onclick = async () => {
  if (await confirmed("End this booking now?", "End it")) command("booking", { action: "end" });
};
