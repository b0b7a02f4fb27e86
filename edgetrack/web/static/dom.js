// Small helpers for the page. Text only ever enters it through textContent.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Writes only on change, or a screen reader would repeat it with every update. */
export function say(element, text, tone) {
  if (element.textContent !== text) element.textContent = text;
  if (tone !== undefined && element.dataset.tone !== tone) element.dataset.tone = tone;
}

export function press(buttons, isPressed) {
  for (const button of buttons) button.setAttribute("aria-pressed", isPressed(button));
}

export function onSubmit(form, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act(form.elements);
  };
}

export const option = (value, words) => make("option", { value }, words ?? sentence(value));
export const term = ([name, value]) => [make("dt", {}, name), make("dd", {}, value)];

export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min` : "under a minute";
}

const shown = new WeakMap();

/** Rebuilds a list only when its items change, so that focus and clicks in it survive. */
export function fill(list, items, build) {
  const key = JSON.stringify(items);
  if (shown.get(list) === key) return;
  shown.set(list, key);
  const focused = [...list.querySelectorAll("button")].indexOf(document.activeElement);
  list.replaceChildren(...items.flatMap(build));
  list.querySelectorAll("button")[focused]?.focus();
}

let toastTimer;

export function toast(text, tone = "good") {
  const top = $("dialog[open]") ?? document.body;
  if ($("#toast").parentElement !== top) top.append($("#toast"));
  say($("#toast"), sentence(text), tone);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => say($("#toast"), ""), tone === "good" ? 2500 : 7000);
}

/** Takes back advice that no longer holds. */
export function untoast(text) {
  if ($("#toast").textContent === text) say($("#toast"), "");
}

/** The clipboard's newer interface is missing on plain HTTP. */
export function copyField(label, value) {
  const field = make("input", { value, readOnly: true });
  const onclick = () => {
    field.select();
    if (document.execCommand("copy")) toast("Copied.");
    else toast("This browser would not copy it. It is selected, so copy it yourself.", "warn");
  };
  const button = make("button", { type: "button", ariaLabel: `Copy: ${label}`, onclick }, "Copy");
  return make("div", { className: "row copy" }, make("label", {}, label, field), button);
}

/** Unlike window.confirm, this leaves the picture running and the stop key working. */
export function confirmed(question, action) {
  const dialog = $("#confirm");
  say($("#question"), question);
  say(dialog.querySelector(".primary"), action);
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}
