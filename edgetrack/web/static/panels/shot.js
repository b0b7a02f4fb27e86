// The shot that is cut from a fixed camera's picture, and where other programs get it.

import { $, copyField, fill, make } from "../dom.js";
import { session } from "../link/link.js";
import { request, token } from "../link/token.js";
import { isOpen, keepToAllowed } from "./tabs.js";

const canvas = $("#shot");
let fetching = false;

export const shotAddress = (page, key) =>
  new URL(`output.mjpg${key ? `?token=${encodeURIComponent(key)}` : ""}`, page).href;

/** One picture for each update, so it costs nothing while the panel is closed. */
async function fetchShot() {
  fetching = true;
  try {
    const image = await createImageBitmap(await (await request("output.jpg")).blob());
    Object.assign(canvas, { width: image.width, height: image.height });
    canvas.getContext("2d").drawImage(image, 0, 0);
    image.close();
    canvas.hidden = false;
  } catch {
    canvas.hidden = true;
  }
  $("#no-shot").hidden = !canvas.hidden;
  fetching = false;
}

export function show({ info, output_url: sentTo }) {
  const tab = $('[data-panel="shot"]');
  tab.hidden = info.protocol !== "digital";
  if (!isOpen("shot")) return;
  if (tab.hidden) return keepToAllowed();
  if (!fetching) fetchShot();
  // Only a token that cannot steer belongs in another program.
  const watching = session.role === "viewer";
  $("#shot-token").hidden = watching || !token;
  const addresses = [["For OBS, VLC or a browser", shotAddress(location, watching && token)]];
  if (sentTo) addresses.push(["It is also sent to", sentTo]);
  fill($("#shot-addresses"), addresses, ([label, address]) =>
    address.includes("***") ? make("p", { className: "note" }, `${label} ${address}`) : copyField(label, address));
}
