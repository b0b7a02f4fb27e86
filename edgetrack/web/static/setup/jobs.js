// The daemon's side of set-up: what is set now, and the one step that it is working on.

import { post, request } from "../link/token.js";

const POLL_MS = 250;

const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));

/** What is set now; null if set-up is not for this user. Rejects if the box cannot be reached. */
export async function fetchState() {
  const response = await request("api/setup");
  if ([403, 404].includes(response.status)) return null;
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** Tells `watch` of every change until the running job ends, and outlasts a dropped link. */
export async function follow(now, watch) {
  const { number, step } = now.job;
  while (now.job?.number === number && now.job.running) {
    watch(now);
    await pause();
    now = (await fetchState().catch(() => null)) ?? now;
  }
  watch(now);
  if (now.job?.number === number) return now.job;
  return { step, error: "This step was interrupted, by a restart or from another page." };
}

/** Resolves to the finished job, with its `result` or its `error`. */
export async function run(step, fields, watch) {
  const now = await post(`api/setup/${step}`, fields);
  return now.ok ? follow(now, watch) : { step, error: now.error };
}

export const cancel = () => post("api/setup/cancel");
