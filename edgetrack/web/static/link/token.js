// This browser's token, and requests that carry it.

// Consoles under sub-paths of one host share its storage, so each has a key of its own.
const KEY = `token ${location.pathname}`;
const SHARED_KEY = "token"; // from when they had not
const ANSWER_MS = 5000;

export let token = "";

export function keepToken(given, remember) {
  token = given.trim();
  try {
    sessionStorage.setItem(KEY, token);
    if (remember) localStorage.setItem(KEY, token);
    else localStorage.removeItem(KEY);
  } catch {
    // Storage is blocked, so it lasts as long as the page.
  }
}

/** True if the address brought one, which then leaves the address bar. */
export function takeTokenFromAddress() {
  const address = new URL(location);
  const fragment = new URLSearchParams(address.hash.slice(1).replaceAll("+", "%2B"));
  const given = fragment.get("token") ?? address.searchParams.get("token");
  if (given === null) return false;
  history.replaceState(null, "", address.pathname);
  keepToken(given, false);
  return true;
}

export function loadToken() {
  try {
    const stored = (key) => sessionStorage.getItem(key) ?? localStorage.getItem(key);
    token = stored(KEY) ?? stored(SHARED_KEY) ?? "";
  } catch {
    // Storage is blocked, so the user is asked.
  }
}

export const tokenBytes = () => [...new TextEncoder().encode(token)];

export function request(path, { withinMs = ANSWER_MS, ...options } = {}) {
  const headers = token ? { Authorization: `Bearer ${String.fromCharCode(...tokenBytes())}` } : {};
  return fetch(path, { signal: AbortSignal.timeout(withinMs), ...options, headers });
}

export const NO_ANSWER = {
  ok: false,
  error: "The box did not answer. Check the connection and try again.",
};

/** Resolves to the box's answer, which has `ok`, and `error` if that is false. */
export const answerTo = (path, options) =>
  request(path, options).then((response) => response.json()).catch(() => NO_ANSWER);

export const post = (path, fields = {}, withinMs) =>
  answerTo(path, { method: "POST", body: JSON.stringify(fields), withinMs });
