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

const shown = new WeakMap();

/** Rebuilds a list only when its items change, so that focus and clicks in it survive. */
export function fill(list, items, build) {
  const key = JSON.stringify(items);
  if (shown.get(list) === key) return;
  shown.set(list, key);
  list.replaceChildren(...items.flatMap(build));
}

let toastTimer;

export function toast(text, tone = "good") {
  say($("#toast"), sentence(text), tone);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => say($("#toast"), ""), tone === "good" ? 2500 : 7000);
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
