// Set-up's fields. They are filled when it opens; after that, what was typed stays.

import { $, all, fill, make } from "./dom.js";

const PROTOCOL_NAMES = {
  visca: "VISCA", "pelco-d": "Pelco-D", "visca-ip": "VISCA over IP", onvif: "ONVIF",
  uvc: "USB control", panasonic: "Panasonic AW", canon: "Canon XC",
};

const ADAPTER = /by-id|by-path|ttyUSB|ttyACM/; // unlike a built-in port, it is there for a reason

export const camera = $("#camera-form").elements;
export const control = $("#control-form").elements;
export const broker = $("#broker-form").elements;
export const protocolName = (name) => PROTOCOL_NAMES[name] ?? name;

let proposed = ""; // the control port that the camera step last suggested

export function values(fields) {
  const value = ({ type, checked, value: text }) => {
    if (type === "checkbox") return checked;
    return type === "password" ? text : text.trim();
  };
  const named = [...fields].filter(({ name }) => name);
  return Object.fromEntries(named.map((f) => [f.name, value(f)]).filter(([, v]) => v !== ""));
}

function put(fields, given) {
  for (const field of [...fields].filter(({ name }) => name)) {
    if (field.type === "checkbox") field.checked = Boolean(given[field.name]);
    else field.value = given[field.name] ?? "";
  }
}

export function fillForms(now) {
  const steered = Object.keys(now.protocols).filter((name) => now.protocols[name]);
  control.protocol.replaceChildren(
    make("option", { value: "" }, "Find out"),
    ...steered.map((value) => make("option", { value }, protocolName(value))),
  );
  put(camera, now.camera);
  put(control, now.control.send_only ? now.control : { ...now.control, protocol: "", baud: "" });
  put(broker, now.broker ?? {});
  $("#auto-start").checked = now.stage.auto_start;
  proposed = "";
  showLogins();
}

export function forgetPasswords() {
  for (const field of all("#setup input[type=password]")) field.value = "";
}

/** What is plugged in has no log-in. */
function showLogins() {
  $("#camera-form .login").hidden = camera.address.value.startsWith("/");
  $("#control-form .login").hidden = /^(\/|udp:|socket:|$)/.test(control.port.value);
  for (const option of all(".options button")) {
    const field = option.closest("#cameras") ? camera.address : control.port;
    option.setAttribute("aria-pressed", option.value === field.value);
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
export function proposeControl({ devices, protocols }, found) {
  if (control.port.value && control.port.value !== proposed) return;
  const address = camera.address.value.trim();
  const plugged = devices.filter(({ kind, address }) => kind === "serial" && ADAPTER.test(address));
  if (found.some(({ port }) => port === address)) proposed = address;
  else if (!address.startsWith("/")) proposed = controlAddress(address);
  else proposed = plugged.length === 1 ? plugged[0].address : protocols.uvc ? address : "";
  control.port.value = proposed;
  control.username.value = camera.username.value;
  control.password.value = camera.password.value;
  showLogins();
}

function option(field) {
  return ({ value, title, detail }) => {
    const onclick = () => {
      field.value = value;
      showLogins();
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
  fill($("#cameras"), [...usb, ...networkOptions(found)], option(camera.address));
  const ports = [...plugged("serial", "Serial port"), ...(now.protocols.uvc ? usb : [])];
  fill($("#ports"), ports, option(control.port));
  for (const [fields, saved] of [[camera, now.camera], [control, now.control], [broker, now.broker]]) {
    fields.password.placeholder = saved?.has_password ? "Saved" : "";
  }
  showLogins();
}

camera.address.oninput = control.port.oninput = showLogins;
