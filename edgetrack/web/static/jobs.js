// The daemon's side of set-up: what is set now, and the one step that it is working on.

import { request } from "./link.js";

const POLL_MS = 250;
const AWAY = "The box did not answer. Check the connection and try again.";

const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));

/** What is set now; null if set-up is turned off. Rejects if the box cannot be reached. */
export async function look() {
  const response = await request("api/setup");
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(AWAY);
  return response.json();
}

/** Tells `watch` of every change until the running job ends, and outlasts a dropped link. */
export async function follow(now, watch) {
  const { number, step } = now.job;
  while (now.job?.number === number && now.job.running) {
    watch(now);
    await pause();
    now = (await look().catch(() => null)) ?? now;
  }
  watch(now);
  if (now.job?.number === number) return now.job;
  return { step, error: "This step was interrupted, by a restart or from another page." };
}

/** Resolves to the finished job, with its `result` or its `error`. */
export async function run(step, fields, watch) {
  let now;
  try {
    const body = JSON.stringify(fields);
    now = await (await request(`api/setup/${step}`, { method: "POST", body })).json();
  } catch {
    return { step, error: AWAY };
  }
  return now.ok ? follow(now, watch) : { step, error: now.error };
}

export const cancel = () => request("api/setup/cancel", { method: "POST" }).catch(() => null);
