// The staff desk's view. It polls desk.json, also while its tab is hidden, where it must still sound.

import { $, ask, element, fill, items, joined, localTime, write } from "./common.js";
import * as sound from "./sound.js";

const POLL_MS = 500;
// An alarm is red for so long. One that is older when it gets here makes no sound.
const NEW_S = 60;
// Trouble is shown at once. It sounds if it outlasts a restart, and again while it lasts.
const TROUBLE_SOUNDS_AFTER_MS = 15_000;
const TROUBLE_REPEATS_MS = 300_000;
const MAX_REMEMBERED = 500;

// A browser may refuse storage. Then only a reload forgets.
function recall(storage, key) {
  try {
    return JSON.parse(window[storage].getItem(`${location.pathname} ${key}`));
  } catch {
    return null;
  }
}

function remember(storage, key, value) {
  try {
    window[storage].setItem(`${location.pathname} ${key}`, JSON.stringify(value));
  } catch {
    // See above.
  }
}

let soundWanted = recall("localStorage", "sound") === true;
let seen = new Set(recall("sessionStorage", "seen"));
let last = { gateway: "rfid-gateway", alarms: [], gates: [], problems: [] };
let answeredAt = new Date();
let troubleSoundsAt = null;

const isNew = (alarm) => alarm.age_s < NEW_S && !alarm.time_uncertain;

function names({ library, tag_id }) {
  const { item_id, title, usage, part, parts } = library ?? {};
  const item = item_id && `Item ${item_id}`;
  const tag = `Tag ${tag_id}`;
  if (usage === "patron") return ["A patron's card", ""];
  const [first, second] = [title, item ?? tag].filter(Boolean);
  return [first, joined([second, parts > 1 && `part ${part} of ${parts}`])];
}

function alarmRow(alarm) {
  const [name, detail] = names(alarm);
  const time = localTime(new Date(alarm.time));
  return element("li", `card alarm ${isNew(alarm) ? "new" : ""}`,
    element("div", "item", element("strong", "", name), element("div", "", detail)),
    element("div", "when",
      element("time", "", alarm.time_uncertain ? `Before ${time}` : time),
      element("div", "", joined([isNew(alarm) && "New", alarm.reader, ...alarm.places]))));
}

// Several problems often end in the same remedy, which is then given once.
function causes(problems) {
  const parts = problems.flatMap((text) => text.replaceAll("`", "").split("; "));
  return parts.filter((part, at) => parts.lastIndexOf(part) === at).join("; ");
}

// Why an armed item could pass without a sign here.
function troubles({ gates, problems }) {
  if (!gates.length) return [...problems, "No reader has security_gate = true."];
  const blind = gates.filter(({ status }) => !status.online || !status.alarming);
  return [...problems, ...blind.map(({ name, status }) =>
    `${name} ${status.online ? "gives no alarms" : "is offline"}: ${causes(status.problems)}`)];
}

const warnings = ({ gates }) =>
  gates.flatMap(({ name, status }) => status.problems.map((text) => `${name}: ${text}`));

function showSound() {
  const on = soundWanted && sound.isPlayable();
  write("sound", on ? "Turn sound off" : "Turn sound on", on ? "on" : "off");
  $("muted").hidden = on;
  write("muted", soundWanted
    ? "The sound is off: this browser wants a click on the page first."
    : "The sound is off.");
}

function show(reasons) {
  const { gateway, gates, alarms } = last;
  const sign = alarms.some(isNew) ? "ALARM" : reasons.length ? "NOT WATCHING" : "Staff desk";
  document.title = `${sign} · ${gateway}`;
  $("trouble").hidden = !reasons.length;
  fill("reasons", items(reasons));
  fill("warnings", items(reasons.length ? [] : warnings(last), "notice warn"));
  if (reasons.length) write("verdict", "Not watching", "state bad");
  else write("verdict", `Watching ${gates.map(({ name }) => name).join(", ")}`, "state good");
  fill("alarms", alarms.map(alarmRow));
  $("clock").hidden = last.clock_synced !== false;
  showSound();
}

function soundAlarms(alarms) {
  const unseen = alarms.filter(({ id }) => !seen.has(id));
  if (!unseen.length) return;
  seen = new Set([...seen, ...unseen.map(({ id }) => id)].slice(-MAX_REMEMBERED));
  remember("sessionStorage", "seen", [...seen]);
  if (soundWanted && unseen.some(isNew)) sound.play(sound.ALARM);
}

function soundTrouble(troubled) {
  const now = performance.now();
  troubleSoundsAt = troubled ? troubleSoundsAt ?? now + TROUBLE_SOUNDS_AFTER_MS : null;
  if (!troubled || now < troubleSoundsAt) return;
  troubleSoundsAt = now + TROUBLE_REPEATS_MS;
  if (soundWanted) sound.play(sound.TROUBLE);
}

function silence(refused) {
  if (refused) return "The gateway's token has changed. Reload this page and enter it.";
  return `The gateway has not answered since ${localTime(answeredAt)}. Trying again…`;
}

async function poll() {
  const { state, refused } = await ask("desk.json");
  // Set after a reply, this is no chained timer, which a hidden tab would get once a minute.
  setTimeout(poll, POLL_MS);
  const passed_s = (new Date() - answeredAt) / 1000;
  if (state) [last, answeredAt] = [state, new Date()];
  else for (const alarm of last.alarms) alarm.age_s = (alarm.answered_s ??= alarm.age_s) + passed_s;
  const reasons = state ? troubles(state) : [silence(refused)];
  soundAlarms(last.alarms);
  soundTrouble(reasons.length > 0);
  show(reasons);
}

$("sound").addEventListener("click", async () => {
  soundWanted = $("sound").className === "off";
  remember("localStorage", "sound", soundWanted);
  if (soundWanted) {
    await sound.prepare();
    sound.play(sound.SAMPLE);
  }
  showSound();
});

document.addEventListener("click", () => soundWanted && sound.prepare().then(showSound));

if (soundWanted) await sound.prepare();
showSound();
poll();
