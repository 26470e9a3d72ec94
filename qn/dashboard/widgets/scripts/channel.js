// The browser's end of channel.py: edits are numbered, and repeated until they are acknowledged.
import { shareTheme, whenConnected } from "./internals.js";

const PATIENCE_MS = 1000;
const REMEMBERED = 100;

let post = null;
let session = null;
let pending = [];
let recent = [];
let lastNumber = 0;
let held = null;
let heldTimer = null;

/** Fires "restart" when a new server has taken over, and the edits on their way are void. */
export const server = new EventTarget();

/**
 * The edits after the one numbered `heard`, which comes with a script's data: all of them, or those
 * of one key. The acknowledgement can't stand in for it: Streamlit calls scripts in no fixed order.
 */
export function sentSince(heard, key = null) {
  const later = [...recent, ...pending].filter(({ number }) => number > heard).concat(held ?? []);
  return later.filter((message) => !key || message.key === key).map(({ value }) => value);
}

/** Say whether the server has acknowledged every edit. */
export function isQuiet() {
  return !pending.length && !held;
}

/** Send an edit. In mid-drag only the latest waits its turn, so the server never falls behind. */
export function send(message) {
  if (message.dragging && pending.length) {
    held = message;
    heldTimer ??= setTimeout(() => transmit(held), PATIENCE_MS);
  } else {
    transmit(message);
  }
}

function transmit(message) {
  clearTimeout(heldTimer);
  held = heldTimer = null;
  pending.push({ ...message, number: ++lastNumber });
  publish();
  post?.();
}

function publish() {
  document.body.dataset.qnPending = pending.length;
}

addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
  // While text is being typed, these keys belong to the text box.
  if (event.target.matches(":is(textarea, input):not([type=range], [data-clean])")) return;
  event.preventDefault();
  send({ key: key === "y" || event.shiftKey ? "redo" : "undo", value: null });
});

// Streamlit would take two quick clicks of these buttons for one.
function sendStep(event) {
  const key = ["undo", "redo"].find((name) => event.target.closest?.(`.st-key-${name} button:enabled`));
  if (!key) return;
  event.stopPropagation();
  send({ key, value: null });
}
addEventListener("click", sendStep, { capture: true });

// A restarted server draws nothing until it is asked, and only then reads the model in the address.
whenConnected(() => post?.());

export default function ({ data, setStateValue }) {
  const first = session === null;
  if (first) shareTheme(data.pages);
  if (!first && session !== data.name) {
    [pending, recent] = [[], []];
    server.dispatchEvent(new Event("restart"));
  }
  document.body.dataset.qnSession = session = data.name;
  post = () => setStateValue("mail", { to: session, messages: [...pending] });
  while (pending[0]?.number <= data.received) recent.push(pending.shift());
  recent = recent.slice(-REMEMBERED);
  if (held && !pending.length) transmit(held);
  else if (first && pending.length) post();
  publish();
}
