// Invitations, the report, and backups.

import { $, confirmed, copyField, fill, make, onSubmit, say, toast } from "../dom.js";
import { plainly } from "../link/commands.js";
import { NO_ANSWER, answerTo, post, request } from "../link/token.js";
import { shotAddress } from "./shot.js";
import { eraser, isOpen, row, showPanel } from "./tabs.js";

const TRANSFER_MS = 120000;
const ROLES = { viewer: "Viewer", operator: "Operator", admin: "Administrator" };

const form = $("#invite");
let info = null;

export function show(overview) {
  ({ info } = overview);
}

function invitationRow({ name, role, created }) {
  const revoke = async () => list(await post("api/invitations/revoke", { name }));
  const since = new Date(1000 * created).toLocaleDateString();
  return row(name, `${ROLES[role]}, since ${since}`, "", eraser("Revoke", name, revoke));
}

function list({ ok, error, invitations }) {
  if (ok) fill($("#invitations"), invitations, invitationRow);
  else toast(plainly(error), "bad");
  return ok;
}

function drawCode(rows) {
  const canvas = Object.assign($("#qr"), { width: rows.length, height: rows.length });
  const context = canvas.getContext("2d");
  for (const [y, dots] of rows.entries()) {
    for (const [x, dot] of [...dots].entries()) {
      context.fillStyle = dot === "1" ? "#000" : "#fff";
      context.fillRect(x, y, 1, 1);
    }
  }
}

onSubmit(form, async ({ name, role }) => {
  const page = location.origin + location.pathname;
  const made = await post("api/invitations", { name: name.value, role: role.value, page });
  if (!list(made)) return;
  const fields = [copyField("The console", made.address)];
  if (role.value === "viewer" && info.protocol === "digital") {
    fields.push(copyField("The shot, for OBS", shotAddress(...made.address.split("#token="))));
  }
  say($("#invited-title"), `Invitation for ${name.value}`);
  $("#invited-addresses").replaceChildren(...fields);
  $("#not-shared").hidden = made.shared;
  $("#qr").hidden = !made.shared;
  drawCode(made.qr);
  name.value = "";
  $("#invited").showModal();
});
$("#invited").onclose = () => {
  $("#invited-addresses").replaceChildren();
  drawCode([]);
};
$("#invite-viewer").onclick = () => {
  showPanel("admin");
  form.elements.role.value = "viewer";
  form.elements.name.focus();
};
addEventListener("panel", async () => isOpen("admin") && list(await answerTo("api/invitations")));

/** Fetched rather than linked, so that the token stays out of the address. */
async function download(button, path, name) {
  button.disabled = true;
  try {
    const response = await request(path, { withinMs: TRANSFER_MS });
    if (!response.ok) return toast((await response.json()).error, "bad");
    const href = URL.createObjectURL(await response.blob());
    make("a", { href, download: name.replace("DATE", new Date().toISOString().slice(0, 10)) }).click();
    setTimeout(() => URL.revokeObjectURL(href), TRANSFER_MS);
  } catch {
    toast(NO_ANSWER.error, "bad");
  } finally {
    button.disabled = false;
  }
}

$("#report").onclick = ({ target }) => download(target, "api/report", `edgetrack-${info?.id}-DATE.zip`);
$("#backup").onclick = ({ target }) => download(target, "api/backup", `${info.id}-DATE.edgetrack-backup`);
$("#restore").onclick = () => $("#backup-file").click();
$("#backup-file").onchange = async ({ target }) => {
  const [body] = target.files;
  if (body && (await confirmed(`Replace all that this box has stored with “${body.name}”?`, "Restore"))) {
    say($("#restored"), "Restoring…", "info");
    const { ok, error, notes } = await answerTo("api/restore", { method: "POST", body, withinMs: TRANSFER_MS });
    const after = "The box now starts again, and may then need the old box's address and token.";
    say($("#restored"), ok ? ["Restored.", ...notes, after].join(" ") : `Not restored: ${error}`, ok ? "good" : "bad");
  }
  target.value = "";
};
