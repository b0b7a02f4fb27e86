// The live picture and the boxes on it.

import { $, make, say, sentence } from "./dom.js";
import { followed } from "./status.js";

export const zoneTone = (kind) => ({ ignore: "bad", start: "good" })[kind] ?? "info";
const TARGET_STYLES = {
  tracking: [null, "good"], occluded: ["Hidden", "warn"], lost: ["Lost", "bad"],
};

const canvas = $("#picture");
const context = canvas.getContext("2d", { alpha: false });

/** What is on the screen, which is what a tap or a drawn box refers to. */
export const onScreen = { frame: null };

export function place(element, { x, y, w, h }) {
  const percent = (fraction) => `${(fraction * 100).toFixed(2)}%`;
  Object.assign(element.style, {
    left: percent(x), top: percent(y), width: percent(w), height: percent(h),
  });
  element.classList.toggle("high", y < 0.1);
}

export function curtain(title, detail = "", tone = "") {
  $("#curtain").hidden = title === null;
  if (title === null) return;
  onScreen.frame = null;
  say($("#curtain strong"), title, tone);
  say($("#curtain span"), detail);
}

/** For when the last picture is no longer this user's to see. */
export const blank = () => context.clearRect(0, 0, canvas.width, canvas.height);

function overlap(a, b) {
  const w = Math.min(a.x + a.w, b.x + b.w) - Math.max(a.x, b.x);
  const h = Math.min(a.y + a.h, b.y + b.h) - Math.max(a.y, b.y);
  const shared = Math.max(0, w) * Math.max(0, h);
  return shared / (a.w * a.h + b.w * b.h - shared);
}

/** Keeps one element per key, so that keyboard focus stays with its person. */
function syncBoxes(layer, boxes, build) {
  const stale = new Map([...layer.children].map((element) => [element.dataset.key, element]));
  for (const { key, box, tone, label } of boxes) {
    const element = stale.get(key) ?? layer.appendChild(build(key));
    Object.assign(element.dataset, { key, tone: tone ?? "", box: JSON.stringify(box) });
    if (label) element.ariaLabel = label;
    place(element, box);
    stale.delete(key);
  }
  for (const element of stale.values()) element.remove();
}

function drawBoxes({ target, candidates, state, config, zone_boxes: zoneBoxes, shot, steering }) {
  $("#outline").hidden = !shot;
  if (shot) place($("#outline"), shot);
  const style = TARGET_STYLES[target?.state];
  $("#target").hidden = !style;
  if (style) {
    place($("#target"), target.box);
    $("#target").dataset.tone = style[1];
    const inSight = state.mode === "auto" && steering ? "Following" : "Selected";
    say($("#target span"), style[0] ?? state.name ?? sentence(followed(state) ?? inSight));
  }
  const members = state.group ?? [];
  const isTarget = ({ box }) => target?.state === "tracking" && overlap(box, target.box) > 0.5;
  syncBoxes(
    $("#people"),
    (candidates?.people ?? [])
      .filter((person) => members.includes(person.id) || !isTarget(person))
      .map(({ id, box }) => ({
        key: String(id),
        box,
        tone: members.includes(id) ? "good" : "",
        label: members.includes(id) ? `Person ${id}, in the group` : `Follow person ${id}`,
      })),
    () => make("button", { className: "box", disabled: document.body.dataset.role === "viewer" }),
  );
  syncBoxes(
    $("#zone-boxes"),
    config.zones
      .filter(({ name }) => Object.hasOwn(zoneBoxes, name))
      .map(({ name, kind }) => ({ key: name, box: zoneBoxes[name], tone: zoneTone(kind) })),
    (name) => make("div", { className: "box" }, make("span", {}, name)),
  );
}

export function draw(overview, { frame, image }) {
  if (canvas.width !== image.width || canvas.height !== image.height) {
    Object.assign(canvas, { width: image.width, height: image.height });
    $("#stage").style.setProperty("--aspect", image.width / image.height);
  }
  context.drawImage(image, 0, 0);
  canvas.dataset.frame = onScreen.frame = frame;
  drawBoxes(overview);
}
