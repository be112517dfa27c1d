// What both views share. Whatever the gateway sends enters a page as text nodes only.

const TIMEOUT_MS = 6000;

export const $ = (id) => document.getElementById(id);
export const joined = (parts) => parts.filter(Boolean).join(" · ");

export function duration(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${size === 1 ? +seconds.toFixed(1) : Math.floor(seconds / size)} ${unit}`;
}

// With the date unless it is today's, since a record may have waited in its reader for days.
export function localTime(time) {
  const today = time.toDateString() === new Date().toDateString();
  return today ? time.toLocaleTimeString("en-GB") : time.toLocaleString("sv");
}

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

export const items = (texts, className = "") => texts.map((text) => element("li", className, text));

// These two leave alone what has not changed, so that it can be selected and is read aloud once.
export function write(id, text, className) {
  if ($(id).textContent !== text) $(id).textContent = text;
  if (className) $(id).className = className;
}

export function fill(id, nodes) {
  const old = [...$(id).children];
  nodes.forEach((node, n) => {
    if (!old[n]) $(id).append(node);
    else if (!old[n].isEqualNode(node)) old[n].replaceWith(node);
  });
  old.slice(nodes.length).forEach((node) => node.remove());
}

// `state` is missing without an answer, and `refused` says that the token has changed.
export async function ask(address) {
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok) return { state: await response.json() };
    return { refused: response.status === 401 || response.status === 403 };
  } catch {
    return {};
  }
}
