// Set-up's fields. What was typed stays, also over a reload, until it is saved or set-up closes.

import { $, all, fill, make, option } from "../dom.js";

const PROTOCOL_NAMES = {
  visca: "VISCA", "pelco-d": "Pelco-D", "visca-ip": "VISCA over IP", onvif: "ONVIF",
  uvc: "USB control", panasonic: "Panasonic AW", canon: "Canon XC",
};

const ADAPTER = /by-id|by-path|ttyUSB|ttyACM/; // unlike a built-in port, it is there for a reason

const DRAFTS_KEY = `set-up ${location.pathname}`;

const FORMS = Object.fromEntries(["camera", "control", "broker"].map((name) => [name, $(`#${name}-form`).elements]));
const { camera, control } = FORMS;
export const protocolName = (name) => PROTOCOL_NAMES[name] ?? name;

let proposed = ""; // the control port that the camera step last suggested
const clean = {}; // each form's values when they were last those of the daemon
let drafts = {};
try {
  drafts = JSON.parse(sessionStorage.getItem(DRAFTS_KEY)) ?? {};
} catch {
  // Storage is blocked, so typing lasts as long as the page.
}

const named = (fields) => [...fields].filter(({ name }) => name);

export function values(form) {
  const value = ({ type, name, checked, value: text }) => {
    if (type === "checkbox") return checked;
    if (name === "rotate") return Number(text);
    return type === "password" ? text : text.trim();
  };
  const shown = named(FORMS[form]).filter((field) => !field.closest(".login[hidden]"));
  return Object.fromEntries(shown.map((f) => [f.name, value(f)]).filter(([, v]) => v !== ""));
}

export const edited = (form) => form in clean && JSON.stringify(values(form)) !== clean[form];

function store() {
  try {
    sessionStorage.setItem(DRAFTS_KEY, JSON.stringify(drafts));
  } catch {
    // As above.
  }
}

/** A browser may write its storage to disk, so no password goes there. */
export function keepDrafts() {
  const harmless = ([key, value]) => key !== "password" && [key, value?.replace?.(/:[^/]*@/, "@") ?? value];
  for (const form of Object.keys(FORMS)) {
    drafts[form] = edited(form) && Object.fromEntries(Object.entries(values(form)).map(harmless).filter(Boolean));
  }
  store();
}

/** The number of the job whose end this page has yet to show; with an argument, sets it. */
export function awaited(number) {
  if (number !== undefined) {
    drafts.job = number;
    store();
  }
  return drafts.job;
}

function put(form, given) {
  for (const field of named(FORMS[form])) {
    if (field.type === "checkbox") field.checked = Boolean(given[field.name]);
    else field.value = given[field.name] ?? "";
  }
  showLogins();
}

function putSaved(form, now) {
  const findOut = form === "control" && !now.control.send_only && { protocol: "", baud: "" };
  put(form, { ...(now[form] ?? { home_assistant: true }), ...findOut });
  clean[form] = JSON.stringify(values(form));
}

export function refill(form, now) {
  putSaved(form, now);
  keepDrafts();
}

export function fillForms(now) {
  const steered = now.protocols.map((name) => option(name, protocolName(name)));
  control.protocol.replaceChildren(option("", "Find out"), ...steered);
  proposed = "";
  for (const form of Object.keys(FORMS)) {
    putSaved(form, now);
    if (drafts[form]) put(form, drafts[form]);
  }
}

/** After a step has worked: with what this page's fields hold, or with another page's. */
export function saved(form, now, found, mine) {
  if (!(form in FORMS)) return;
  if (mine) clean[form] = JSON.stringify(values(form));
  else if (!edited(form)) putSaved(form, now);
  if (mine && form === "camera") proposeControl(now, found);
  keepDrafts();
}

export function discard() {
  for (const field of all("#setup input[type=password]")) field.value = "";
  drafts = {};
  store();
}

/** What is plugged in has no log-in. */
function showLogins() {
  $("#camera-form .login").hidden = camera.address.value.startsWith("/");
  $("#control-form .login").hidden = /^(\/|udp:|socket:|$)/.test(control.port.value);
  for (const choice of all(".options button")) {
    const field = choice.closest("#cameras") ? camera.address : control.port;
    choice.setAttribute("aria-pressed", choice.value === field.value);
  }
}

/** Where a camera with this video address would take its commands. */
function controlAddress(address) {
  const [, scheme, host, port = "", path] =
    address.match(/^(\w+:\/\/)?(?:.*@)?(\[[^\]]*\]|[^:/]+)(:\d+)?(.*)$/) ?? [];
  if (!host) return "";
  const isStream = scheme?.startsWith("rtsp") || (path.length > 1 && !path.includes("onvif"));
  return isStream ? host : `${scheme ?? ""}${host}${port}`;
}

/** Offers the camera's own address and log-in to the next step, unless that has been typed in. */
function proposeControl({ devices, protocols, control: { protocol } }, found) {
  if (protocol !== "none") return;
  if (control.port.value && control.port.value !== proposed) return;
  const address = camera.address.value.trim();
  const plugged = devices.filter(({ kind, address }) => kind === "serial" && ADAPTER.test(address));
  if (found.some(({ port }) => port === address)) proposed = address;
  else if (!address.startsWith("/")) proposed = controlAddress(address);
  else proposed = plugged.length === 1 ? plugged[0].address : protocols.includes("uvc") ? address : "";
  control.port.value = proposed;
  control.username.value = camera.username.value;
  control.password.value = camera.password.value;
  showLogins();
}

function choiceFor(field) {
  return ({ value, title, detail }) => {
    const onclick = () => {
      field.value = value;
      field.dispatchEvent(new Event("input", { bubbles: true }));
    };
    const words = [make("strong", {}, title), make("span", {}, detail)];
    return make("button", { type: "button", value, onclick }, ...words);
  };
}

/** One entry a host. ONVIF's port is kept, as it may be one that no search would try. */
function networkOptions(found) {
  const hosts = new Map();
  for (const { address, name, protocol, port } of found) {
    if (hosts.has(address) && protocol !== "onvif") continue;
    const usual = protocol !== "onvif" || /^http:\/\/[^:/]+(:80)?$/.test(port);
    const title = name || "Network camera";
    hosts.set(address, { value: usual ? address : port, title, detail: address });
  }
  return [...hosts.values()];
}

/** The box uses a saved password only for the same server and user. */
function account({ address, host, port, tls, username }) {
  const server = host ? [host, port, tls] : port ?? address?.match?.(/^\w+:\/\/[^/?]*/)?.[0];
  return `${server} ${username ?? ""}`;
}

export function showChoices(now, found) {
  const plugged = (kind, otherwise) =>
    now.devices
      .filter((device) => device.kind === kind)
      .map(({ address, name, note }) => ({
        value: address,
        title: name || otherwise,
        detail: note ? `${address} is in use; choose it and press Detect to see why` : address,
      }));
  const usb = plugged("usb", "USB camera");
  fill($("#cameras"), [...usb, ...networkOptions(found)], choiceFor(camera.address));
  const ports = [...plugged("serial", "Serial port"), ...(now.protocols.includes("uvc") ? usb : [])];
  fill($("#ports"), ports, choiceFor(control.port));
  for (const [form, fields] of Object.entries(FORMS)) {
    const kept = now[form]?.has_password && account(values(form)) === account(now[form]);
    fields.password.placeholder = kept ? "Saved" : "";
  }
  showLogins();
}

camera.address.oninput = control.port.oninput = showLogins;
