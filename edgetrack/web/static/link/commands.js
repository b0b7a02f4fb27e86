// Commands, and what the operator is told of them: only what the reply says has happened.

import { toast } from "../dom.js";
import { send } from "./link.js";
import { post } from "./token.js";

export const PAUSED = "Selected, but following is paused. Press Resume to follow.";
const UNCONFIRMED = "Sent, but this camera cannot confirm it.";

/** Without the names of the message's fields, which the operator has never seen. */
export const plainly = (error) => error.replace(/(^|; )(?:[a-z_]+(?:\.\w+)*: )+/g, "$1");

/** Tells of a failure or a doubt, or else says `done`. Resolves to whether it was carried out. */
export async function command(verb, fields, done) {
  const { ok, error, data } = await send(verb, fields);
  if (!ok) toast(plainly(error), "bad");
  else if (data?.warning) toast(data.warning, "warn");
  else if (data?.paused) toast(PAUSED, "warn");
  else if (done && data?.confirmed === false) toast(UNCONFIRMED, "warn");
  else if (done) toast(done);
  return ok;
}

/** Goes both ways, so that it arrives behind any move and also when the socket is stuck. */
export async function stop() {
  toast("Stopping…", "info");
  const carriedOut = async (coming) => ((await coming).ok ? coming : Promise.reject(await coming));
  const replies = [post("api/cmd/stop"), send("stop")];
  try {
    const { data } = await Promise.any(replies.map(carriedOut));
    if (data?.warning) toast(data.warning, "warn");
    else if (data?.confirmed === false) toast(`${UNCONFIRMED} Following is paused.`, "warn");
    else toast("Stopped. Following is paused.");
  } catch ({ errors: [{ error }] }) {
    toast(`The stop was not confirmed, so the camera may still be moving: ${plainly(error)}`, "bad");
  }
  await Promise.all(replies);
}
