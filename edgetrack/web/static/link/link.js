// The connection to the daemon: finds out when it is gone, and comes back by itself.

import { $, say, sentence } from "../dom.js";
import { overRequests, overSocket } from "./channels.js";
import { keepToken, loadToken, request, takeTokenFromAddress, token } from "./token.js";

const SILENCE_MS = 3000;
const RETRY_MS = 1000;
const HIDDEN_MS = 30000; // then a tab in the background gives up its viewer's place
const GONE = { ok: false, error: "Not connected to the camera." };
const LOST = [
  "Disconnected",
  "This is not a live picture. Trying again; check this device's network and the box's power.",
];

/** Who the user is, and the choices that the daemon offers. */
export let session = null;

let handlers, channel, watchdog, retry, onSilence;
let invited = false; // the token came in the address

function askForToken(refusal) {
  handlers.down("Locked", "Enter the token to use this camera.");
  const why = refusal.includes("proxy") ? sentence(refusal) : "Whoever set up the camera has it.";
  say($("#login-note"), token ? "That token was refused. It may have been revoked." : why);
  $("#login").showModal();
}

function close() {
  clearTimeout(watchdog);
  clearTimeout(retry);
  channel?.close();
  channel = null;
}

function drop(title, detail) {
  close();
  handlers.down(title, detail);
  retry = setTimeout(connect, RETRY_MS);
}

function expectNews() {
  clearTimeout(watchdog);
  watchdog = setTimeout(onSilence, document.hidden ? HIDDEN_MS : SILENCE_MS);
}

function askForNext() {
  if (!document.hidden) channel.ask();
  expectNews();
}

/** Unlike a GET, a POST carries the Origin header, as commands will. */
async function fallBack() {
  close();
  try {
    const response = await request("api/live", { method: "POST" });
    if (response.status === 403) drop("Refused", sentence((await response.json()).error));
    else open(overRequests);
  } catch {
    drop(...LOST);
  }
}

function open(over) {
  let heard = false;
  const failed = () => (heard || over === overRequests ? drop(...LOST) : fallBack());
  const whileOpen = (act) => (...given) => channel === mine && act(...given);
  const mine = over({
    closed: whileOpen(failed),
    full: whileOpen((limit) => drop("Too many viewers", `This camera allows ${limit} at once. Waiting for a place; Stop still works.`)),
    update(overview, picture) {
      if (channel === mine) {
        heard = true;
        handlers.update(overview, picture);
        askForNext();
      }
      picture?.image.close();
    },
  });
  channel = mine;
  onSilence = failed;
  expectNews();
}

/** A plain request goes first, since a browser hides why a WebSocket was refused. */
async function connect() {
  if (document.hidden) {
    retry = setTimeout(connect, RETRY_MS / 4);
    return;
  }
  let response, answer;
  try {
    response = await request("api/session");
    answer = await response.json();
  } catch {
    return drop(...LOST);
  }
  if (response.status === 401) return askForToken(answer.error);
  if (!answer.ok) return drop("Refused", sentence(answer.error));
  session = answer;
  // An invited phone scans its code once. An administrator's token is kept only on request.
  if (invited && session.role !== "admin") keepToken(token, true);
  invited = false;
  handlers.welcome(session);
  try {
    open(overSocket);
  } catch {
    fallBack();
  }
}

/** Resolves to the reply. Nothing is queued: a late command would surprise the operator. */
export const send = (verb, fields = {}) => channel?.send(verb, fields) ?? Promise.resolve(GONE);

/** `given` has `welcome(session)`, `update(overview, picture)` and `down(title, detail)`. */
export function start(given) {
  handlers = given;
  invited = takeTokenFromAddress();
  if (!invited) loadToken();
  addEventListener("hashchange", () => takeTokenFromAddress() && location.reload());
  const form = $("#login form");
  $("#login").onclose = () => {
    keepToken(form.elements.token.value, form.elements.remember.checked);
    form.reset();
    connect();
  };
  document.addEventListener("visibilitychange", () => channel && askForNext());
  connect();
}
