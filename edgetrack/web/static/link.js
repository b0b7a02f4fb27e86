// The connection to the daemon: finds out when it is gone, and comes back by itself.

import { $, say, sentence, toast } from "./dom.js";

const SILENCE_MS = 3000;
const RETRY_MS = 1000;
const HIDDEN_MS = 30000; // then a tab in the background gives up its viewer's place
const CLOSE_FULL = 4001;
const GONE = { ok: false, error: "Not connected to the camera." };
const LOST = [
  "Disconnected",
  "This is not a live picture. Trying again; check this device's network and the box's power.",
];
const NO_SOCKET = [
  "No live connection",
  "The box answers, but a WebSocket does not get through. A proxy must pass on the Upgrade header.",
];

// Consoles under sub-paths of one host share its storage, so each has a key of its own.
const TOKEN_KEY = `token ${location.pathname}`;
const SHARED_TOKEN_KEY = "token"; // from when they had not

let handlers, socket, watchdog, retry;
let token = "";
let lastTag = 0;
const waiting = new Map();

function loadToken() {
  const address = new URL(location);
  const fragment = new URLSearchParams(address.hash.slice(1).replaceAll("+", "%2B"));
  const given = fragment.get("token") ?? address.searchParams.get("token");
  if (given !== null) {
    history.replaceState(null, "", address.pathname);
    keepToken(given, false);
    return;
  }
  try {
    const stored = (key) => sessionStorage.getItem(key) ?? localStorage.getItem(key);
    token = stored(TOKEN_KEY) ?? stored(SHARED_TOKEN_KEY) ?? "";
  } catch {
    // Storage is blocked, so the operator is asked.
  }
}

function keepToken(given, remember) {
  token = given.trim();
  try {
    sessionStorage.setItem(TOKEN_KEY, token);
    if (remember) localStorage.setItem(TOKEN_KEY, token);
    else localStorage.removeItem(TOKEN_KEY);
  } catch {
    // Storage is blocked, so it lasts as long as the page.
  }
}

const tokenBytes = () => [...new TextEncoder().encode(token)];

export function request(path, options = {}) {
  const headers = token ? { Authorization: `Bearer ${String.fromCharCode(...tokenBytes())}` } : {};
  return fetch(path, { signal: AbortSignal.timeout(5000), ...options, headers });
}

function askForToken() {
  handlers.down("Locked", "Enter the token to see and steer this camera.");
  const note = token ? "That token was refused." : "Whoever set up the camera has it.";
  say($("#login-note"), note);
  $("#login").showModal();
}

function drop(title, detail) {
  clearTimeout(watchdog);
  clearTimeout(retry);
  if (socket) {
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    socket = null;
  }
  for (const resolve of waiting.values()) resolve(GONE);
  waiting.clear();
  handlers.down(title, detail);
  retry = setTimeout(connect, RETRY_MS);
}

function expectNews() {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => drop(...LOST), document.hidden ? HIDDEN_MS : SILENCE_MS);
}

function askForNext() {
  if (socket?.readyState === WebSocket.OPEN && !document.hidden) {
    socket.send(JSON.stringify({ next: true }));
  }
  expectNews();
}

/** Unlike a GET, a POST carries the Origin header, as the WebSocket's request did. */
async function whyRefused() {
  try {
    const response = await request("api/live", { method: "POST" });
    if (response.status === 403) return ["Refused", sentence((await response.json()).error)];
    return response.status === 405 ? NO_SOCKET : LOST;
  } catch {
    return LOST;
  }
}

function open() {
  const address = new URL("api/live", location);
  address.protocol = address.protocol.replace("http", "ws");
  const hex = tokenBytes().map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const mine = (socket = new WebSocket(address, ["edgetrack", `token.${hex}`]));
  let decoding = null;
  mine.binaryType = "arraybuffer";
  let opened = false;
  mine.onopen = () => {
    opened = true;
    askForNext();
  };
  mine.onclose = async ({ code, reason }) => {
    if (!opened) {
      const cause = await whyRefused();
      if (socket === mine) drop(...cause);
      return;
    }
    if (code !== CLOSE_FULL) return drop(...LOST);
    drop("Too many viewers", `This camera allows ${reason} at once. Waiting for a place; Stop still works.`);
  };
  mine.onmessage = async ({ data }) => {
    if (typeof data !== "string") {
      const frame = Number(new DataView(data).getBigUint64(0));
      decoding = createImageBitmap(new Blob([data.slice(8)], { type: "image/jpeg" })).then(
        (image) => ({ frame, image }),
        () => null,
      );
      return;
    }
    const message = JSON.parse(data);
    if (message.reply) {
      waiting.get(message.tag)?.(message.reply);
      waiting.delete(message.tag);
      return;
    }
    const coming = decoding;
    decoding = null;
    const picture = await coming;
    if (socket === mine) {
      handlers.update(message.overview, picture);
      askForNext();
    }
    picture?.image.close();
  };
  expectNews();
}

/** A plain request goes first, since a browser hides why a WebSocket was refused. */
async function connect() {
  if (document.hidden) {
    retry = setTimeout(connect, RETRY_MS / 4);
    return;
  }
  try {
    const response = await request("api/state");
    if (response.status === 401) askForToken();
    else if (response.status === 403) drop("Refused", sentence((await response.json()).error));
    else if (response.ok) open();
    else drop(...LOST);
  } catch {
    drop(...LOST);
  }
}

/** Resolves to the reply. Nothing is queued: a late command would surprise the operator. */
export function send(verb, fields = {}) {
  if (socket?.readyState !== WebSocket.OPEN) return Promise.resolve(GONE);
  socket.send(JSON.stringify({ verb, fields, tag: ++lastTag }));
  return new Promise((resolve) => waiting.set(lastTag, resolve));
}

/** Sends, and tells the operator of a failure, or of success if `done` is given. */
export async function command(verb, fields, done) {
  const reply = await send(verb, fields);
  if (!reply.ok) toast(reply.error, "bad");
  else if (reply.data?.warning) toast(reply.data.warning, "warn");
  else if (reply.data?.paused) toast("Selected, but tracking is paused. Press Resume to follow.", "warn");
  else if (done) toast(done);
  return reply.ok;
}

/** Goes both ways, so that it arrives behind any move and also when the socket is stuck. */
export async function stop() {
  const posted = request("api/cmd/stop", { method: "POST" }).then((response) => response.json());
  const succeeded = async (reply) => ((await reply).ok ? true : Promise.reject());
  try {
    await Promise.any([send("stop"), posted].map(succeeded));
    toast("Stopped. Tracking is paused.");
  } catch {
    toast("The stop was not confirmed. The camera may still be following.", "bad");
  }
}

/** `given.update(overview, picture)` gets the news, `given.down(title, detail)` its absence. */
export function start(given) {
  handlers = given;
  loadToken();
  const form = $("#login form");
  $("#login").onclose = () => {
    if (form.elements.token.value) {
      keepToken(form.elements.token.value, form.elements.remember.checked);
    }
    form.reset();
    connect();
  };
  document.addEventListener("visibilitychange", () => socket && askForNext());
  connect();
}
