// Polls live.json and shows it.

import { $, ask, duration, element, fill, items, joined, localTime, write } from "./common.js";

const POLL_MS = 500;
const RETRY_MS = 2000;
const MAX_ROWS = 100;
const MAX_DETAIL_CHARS = 160;
const RATE_MEAN_S = 10;

// Fields with a place of their own, or none. Any other is listed under its name.
const PLACED = new Set([
  "id", "stream", "seq", "type", "time", "received", "gateway", "reader", "clock_synced",
  "tag", "antennas", "name", "active", "cause", "data", "aisle", "in", "out",
]);
const PHRASES = {
  library: ({ item_id, title }) => joined([item_id && `item ${item_id}`, title]),
  direction: (direction) => `went ${direction}`,
  epc: (epc) => epc.uri,
  dwell_s: (seconds) => `stayed ${duration(seconds)}`,
  reads: (reads) => count(reads, "read"),
  count: (lost) => `${count(lost, "read")} lost`,
  possible_repeat: () => "possibly a repeat",
  time_uncertain: () => "its time may be far off",
  forced: () => "ended by the gateway",
  reason: (reason) => reason,
};

const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const clipped = (text) =>
  text.length > MAX_DETAIL_CHARS ? `${text.slice(0, MAX_DETAIL_CHARS)}…` : text;

function showVerdict({ gateway, version, problems, clock_synced, broker, readers }) {
  const troubled = readers.filter(({ status }) => !status.online || status.problems.length);
  const total = problems.length + troubled.length + (broker.problems.length ? 1 : 0);
  document.title = `${gateway} · rfid-gateway`;
  write("gateway", gateway);
  write("version", joined([
    `rfid-gateway ${version}`,
    !clock_synced && "its clock is not synchronised, so times may be wrong",
  ]));
  if (total) write("verdict", count(total, "problem"), "state bad");
  else write("verdict", "All is well", "state good");
  fill("problems", items(problems, "notice"));
}

function showDelivery({ broker, backlog }) {
  if (broker.connected) write("broker", "Connected", "figure good");
  else write("broker", "Away", "figure bad");
  fill("broker-problems", items(broker.problems));
  write("backlog", backlog.events ? count(backlog.events, "event") : "Empty");
  write("backlog-detail", joined([
    backlog.events && `oldest ${duration(backlog.oldest_age_s)}`,
    `${Math.floor(backlog.room_bytes / 2 ** 20).toLocaleString("en")} MB free`,
  ]));
}

function readerRow({ name, status, last_read_age_s: age }) {
  const online = status.problems.length ? ["warn", "Needs attention"] : ["good", "Online"];
  const reached = status.ready === false ? ["bad", "Not ready"] : online;
  const [tone, state] = status.online ? reached : ["bad", "Offline"];
  return element("li", tone,
    element("div", "line", element("strong", "", name), element("span", "state", state)),
    element("div", "line quiet",
      element("span", "", joined([status.product ?? status.model, status.mode])),
      element("span", "", age === null ? "no read yet" : `read ${duration(age)} ago`)),
    element("ul", "problems", ...items(status.problems)));
}

function showReaders({ readers }) {
  const up = readers.filter(({ status }) => status.online).length;
  const unready = readers.filter(({ status }) => status.ready === false).length;
  write("readers-up", joined([`${up} of ${readers.length} online`, unready && `${unready} not ready`]));
  fill("readers", readers.map(readerRow));
}

function showRate({ reads_per_second: rates }) {
  const peak = Math.max(...rates);
  const top = Math.max(peak, 4);
  const mean = rates.slice(-RATE_MEAN_S).reduce((sum, rate) => sum + rate) / RATE_MEAN_S;
  const bars = rates.map((rate, second) => (rate ? `M${second} ${top}v${-rate}h.8v${rate}z` : ""));
  $("plot").setAttribute("viewBox", `0 0 ${rates.length} ${top}`);
  $("plot").firstElementChild.setAttribute("d", bars.join(""));
  write("rate", `${mean.toFixed(1)} now · peak ${peak}`);
}

function antennaLine({ port, name, rssi }) {
  const signal = rssi === undefined ? [] : [" · signal ", element("b", "", `${rssi}`)];
  return element("div", "", "antenna ", element("b", "", `${port}`), name && ` (${name})`, ...signal);
}

function detail([key, value]) {
  const plain = typeof value === "object" ? JSON.stringify(value) : value;
  return clipped((Object.hasOwn(PHRASES, key) ? PHRASES[key](value) : `${key} ${plain}`) ?? "");
}

function subject({ type, tag, name, active, cause, data, aisle, in: came, out }) {
  if (type === "visitors") return `${came} in, ${out} out, at aisle ${aisle}`;
  if (tag) return element("span", "id", tag.id);
  if (cause) return cause.replaceAll("_", " ");
  if (active === undefined) return data && element("span", "id", clipped(`data ${data}`));
  const [on, off] = type === "alarm" ? ["began", "ended"] : ["on", "off"];
  return `${name.replaceAll("_", " ")}: ${active ? on : off}`;
}

function eventRow(event) {
  const { type, reader, antennas = [] } = event;
  const alarm = event.active ? "warn" : "good";
  const tone = { gate_alarm: "bad", loss: "bad", undecodable: "warn", alarm }[type];
  const details = Object.entries(event).filter(([key]) => !PLACED.has(key)).map(detail);
  return element("li", `event ${tone ?? ""}`,
    element("time", "quiet", localTime(new Date(event.time))),
    element("span", "reader", reader),
    element("div", "what",
      (type !== "read" || !event.tag) && element("span", "type", `${type.replaceAll("_", " ")} `),
      subject(event),
      element("div", "detail", joined(details))),
    element("div", "where", ...antennas.map(antennaLine)));
}

let paused = false;
let cursor = "";
let answeredAt = new Date();

// While paused the cursor rests, so that the newest of what came meanwhile follows afterwards.
function showEvents(state) {
  if (paused) return;
  cursor = state.cursor;
  $("events").prepend(...state.events.map(eventRow).reverse());
  while ($("events").children.length > MAX_ROWS) $("events").lastElementChild.remove();
}

function showSilence(silent) {
  document.body.classList.toggle("stale", silent);
  $("silence").hidden = !silent;
  if (!silent) return;
  const since = answeredAt.toLocaleTimeString("en-GB");
  write("verdict", "No answer", "state bad");
  write("silence", `The gateway has not answered since ${since}. What you see is old. Trying again…`);
}

async function poll() {
  if (document.hidden) return document.addEventListener("visibilitychange", poll, { once: true });
  const { state, refused } = await ask(`live.json?after=${cursor}`);
  if (refused) location.reload(); // The page itself will ask for the new token.
  setTimeout(poll, state ? POLL_MS : RETRY_MS);
  showSilence(!state);
  if (!state) return;
  answeredAt = new Date();
  for (const show of [showVerdict, showDelivery, showReaders, showRate, showEvents]) show(state);
}

$("pause").addEventListener("click", () => {
  paused = !paused;
  write("pause", paused ? "Resume" : "Pause");
});
poll();
