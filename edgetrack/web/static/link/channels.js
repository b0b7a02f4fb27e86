// The two ways to the daemon. Each has `ask` for one more update, `send` and `close`, and reports
// to `on.update(overview, picture)`, `on.full(limit)` and `on.closed()`.

import { NO_ANSWER, post, request, tokenBytes } from "./token.js";

const CLOSE_FULL = 4001;
const COMMAND_MS = 15000; // saving a target alone may take five seconds
const PAGE = Math.random().toString(36).slice(2);

/** From a frame's number in eight bytes, and its JPEG. */
async function decode(bytes) {
  if (!bytes?.byteLength) return null;
  const frame = Number(new DataView(bytes).getBigUint64(0));
  const jpeg = new Blob([bytes.slice(8)], { type: "image/jpeg" });
  return createImageBitmap(jpeg).then((image) => ({ frame, image }), () => null);
}

export function overSocket(on) {
  const address = new URL("api/live", location);
  address.protocol = address.protocol.replace("http", "ws");
  const hex = tokenBytes().map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const socket = new WebSocket(address, ["edgetrack", `token.${hex}`]);
  const waiting = new Map();
  let lastTag = 0;
  let bytes = null;

  function put(message) {
    const open = socket.readyState === WebSocket.OPEN;
    if (open) socket.send(JSON.stringify(message));
    return open;
  }

  const ask = () => put({ next: true });
  socket.binaryType = "arraybuffer";
  socket.onopen = ask;
  socket.onclose = ({ code, reason }) => (code === CLOSE_FULL ? on.full(reason) : on.closed());
  socket.onmessage = async ({ data }) => {
    if (typeof data !== "string") return void (bytes = data);
    const { reply, tag, overview } = JSON.parse(data);
    if (reply) {
      waiting.get(tag)?.(reply);
      waiting.delete(tag);
      return;
    }
    const picture = decode(bytes);
    bytes = null;
    on.update(overview, await picture);
  };
  return {
    ask,
    send(verb, fields) {
      if (!put({ verb, fields, tag: ++lastTag })) return Promise.resolve(NO_ANSWER);
      return new Promise((resolve) => waiting.set(lastTag, resolve));
    },
    close() {
      socket.close();
      for (const resolve of waiting.values()) resolve(NO_ANSWER);
    },
  };
}

/** For when a proxy, or an iPhone that distrusts the certificate, lets no WebSocket through. */
export function overRequests(on) {
  let asking = false;
  let lastMove = Promise.resolve();

  async function fetchUpdate() {
    const response = await request(`api/next?page=${PAGE}`);
    if (response.status === 429) return void on.full((await response.json()).error);
    if (!response.ok) throw new Error(response.statusText);
    const body = await response.arrayBuffer();
    const end = new Uint8Array(body).indexOf("\n".charCodeAt(0));
    const { overview } = JSON.parse(new TextDecoder().decode(body.slice(0, end)));
    return [overview, await decode(body.slice(end + 1))];
  }

  async function ask() {
    if (asking) return;
    asking = true;
    const news = await fetchUpdate().catch(() => void on.closed());
    asking = false;
    if (news) on.update(...news);
  }

  ask();
  return {
    ask,
    send(verb, fields) {
      const go = () => post(`api/cmd/${verb}`, fields, COMMAND_MS);
      // Requests can overtake each other, and a move must not arrive after what ends it.
      return ["move", "stop"].includes(verb) ? (lastMove = lastMove.then(go)) : go();
    },
    close() {},
  };
}
