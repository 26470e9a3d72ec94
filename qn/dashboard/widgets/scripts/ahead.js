// The browser's end of ahead.py: it keeps the positions that were solved ahead, and shows them.
import { isQuiet, sentSince, server } from "./channel.js";

const PATIENCE_MS = 3000;
const SOON_MS = 60;
const MOST_TRACKS = 24;

const tracks = new Map(); // by stamp, a map from a value to its position, or to null if it has none
const wishes = new Map(); // by slider, what returns the values that it wants, most urgent first
const displays = new Map(); // by key, the function that shows a text's or a chart's part
let offer = { stamps: {}, heard: 0 };
let request = null;
let timer = null;
let hand = null; // the slider that is ahead of the server: its key, its value, and if it is held or has paused
let onShow = false;

/** Return the track of a slider, unless another edit has been made that the stamp doesn't know. */
function trackOf(key) {
  const stamp = offer.stamps[key];
  if (!stamp || sentSince(offer.heard).length > sentSince(offer.heard, key).length) return null;
  const track = tracks.get(stamp) ?? new Map();
  tracks.delete(stamp);
  tracks.set(stamp, track);
  if (tracks.size > MOST_TRACKS) tracks.delete(tracks.keys().next().value);
  return track;
}

function askIn(delay) {
  clearTimeout(timer);
  timer = setTimeout(() => {
    timer = null;
    if (!isQuiet()) return askIn(SOON_MS);
    for (const [key, wanted] of [...wishes].reverse()) {
      const track = trackOf(key);
      const values = track ? wanted().filter((value) => !track.has(value)) : [];
      if (!values.length) continue;
      request({ key, stamp: offer.stamps[key], values, at: performance.now() });
      return askIn(PATIENCE_MS); // an edit can overtake the request
    }
    document.body.dataset.qnAhead = "ready";
  }, delay);
  document.body.dataset.qnAhead = "asking";
}

/** Have a slider's values solved, before those of other sliders. No `wanted` withdraws the wish. */
export function wish(key, wanted) {
  wishes.delete(key);
  if (wanted) wishes.set(key, wanted);
  if (!timer) askIn(0);
}

/** Show a slider's position. Say whether it is there or on its way, so that the server can wait. */
export function show(key, value, held, isPaused = false) {
  const track = trackOf(key);
  const position = track?.get(value);
  const parts = position ? [...Object.keys(position.texts), ...Object.keys(position.figures)] : [];
  hand = { key, value, held, isPaused };
  onShow = parts.length > 0 && parts.every((part) => displays.has(part));
  if (onShow) for (const part of parts) displays.get(part)(position, isPaused);
  return onShow || (Boolean(track) && position === undefined);
}

/** Say whether what is on show is newer than data that includes the edits up to `heard`. */
export function isAheadOf(heard) {
  return onShow && (hand.held || sentSince(heard).length > 0);
}

/** Say whether a hand is dragging a slider. */
export function isMoving() {
  return Boolean(hand?.held && !hand.isPaused);
}

/** Pass `display` each position that has a part with this key. Return what ends that. */
export function follow(key, display) {
  displays.set(key, display);
  return () => displays.get(key) === display && displays.delete(key);
}

/** The inverse of `changes` in ahead.py. What has not changed is shared. */
function changed(before, changes) {
  if (Array.isArray(changes)) return changes[0];
  const after = Array.isArray(before) ? [...before] : { ...before };
  for (const [key, change] of Object.entries(changes)) after[key] = changed(before[key], change);
  return after;
}

function keep({ stamp, values, changes }) {
  let position = null;
  JSON.parse(changes).forEach((change, index) => {
    tracks.get(stamp)?.set(values[index], change && (position = changed(position, change)));
  });
  if (hand?.held && !onShow) show(hand.key, hand.value, true, hand.isPaused);
}

server.addEventListener("restart", () => (onShow = false));

export default function ({ data, parentElement, setTriggerValue }) {
  if (hand && data.stamps[hand.key] !== offer.stamps[hand.key]) onShow = false;
  offer = { ...data, from: parentElement };
  request = (wanted) => setTriggerValue("request", wanted);
  if (data.solved) keep(data.solved);
  askIn(data.solved ? 0 : SOON_MS);
  return () => {
    if (offer.from === parentElement) offer = { stamps: {}, heard: 0 };
  };
}
