// The What if page's readout, and the switch that shows a slider's positions without the server.
import { sentSince, server } from "./channel.js";
import { element, viewOf } from "./element.js";
import { moveCurve } from "./internals.js";

const PAUSE_MS = 180;
const pauses = {};
let ahead = { tracks: {} };

const slider = (key) => document.querySelector(`.st-key-${key} input`);

/** Return what was solved ahead for this position, unless another slider has moved since. */
function solvedAhead(stamp, key, index) {
  const track = stamp === ahead.stamp && ahead.tracks[key];
  if (!track) return null;
  const resting = Object.entries(track.others).every(([other, at]) => +slider(other)?.value === at);
  return resting ? track.positions[index] : null;
}

/** Plotly takes longer than a frame of the screen to redraw, so it waits for the hand to pause. */
function show(key, frame) {
  const redraw = () => dispatchEvent(new CustomEvent("qn-slide", { detail: { key, frame } }));
  const plot = document.querySelector(`.st-key-${key} .qn-chart > div`);
  clearTimeout(pauses[key]);
  if (moveCurve(plot, frame)) pauses[key] = setTimeout(redraw, PAUSE_MS);
  else redraw();
}

function tile({ name, value, before, colour }) {
  const dot = colour ? [element("i", { style: `background: ${colour}` })] : [];
  const heading = element("span", { title: name }, ...dot, name);
  return element("div", {}, heading, element("b", {}, value), element("small", {}, before));
}

function build(root) {
  let latest;
  let moving = null; // the slider whose position is on show, ahead of the server

  function paint({ sentence, detail, figures, exact }) {
    const kind = exact ? "Exact" : "Approximate";
    const badge = element("b", { className: `qn-${kind.toLowerCase()}` }, kind);
    root.classList.remove("qn-behind");
    root.replaceChildren(
      element("p", { className: "qn-answer" }, sentence, " ", element("span", {}, detail)),
      element("div", { className: "qn-tiles" }, ...figures.map(tile)),
      element("p", { className: "qn-note qn-method" }, badge, " ", latest.method),
    );
  }

  function follow({ detail: { key, index } }) {
    if (!key.startsWith("speed-")) return;
    const position = solvedAhead(latest.stamp, key, index);
    moving = position ? key : null;
    if (!position) return root.classList.add("qn-behind");
    paint(position.readout);
    for (const [chart, frame] of Object.entries(position.frames)) show(chart, frame);
  }

  // The server's word is final, but only once it has heard where the slider is.
  function refresh() {
    const elsewhere = moving && +slider(moving)?.value !== latest.indices[moving];
    const unheard = sentSince(latest.heard, moving).length || slider(moving)?.matches(":active");
    if (elsewhere && unheard) return;
    paint(latest.readout);
  }

  addEventListener("qn-slide", follow);
  server.addEventListener("restart", refresh);
  return {
    update(data) {
      latest = data;
      refresh();
    },
    remove() {
      removeEventListener("qn-slide", follow);
      server.removeEventListener("restart", refresh);
    },
  };
}

export default function ({ parentElement, data }) {
  if (data.tracks) {
    ahead = data;
    return undefined;
  }
  const view = viewOf(parentElement, "qn-readout", build);
  view.update(data);
  return view.remove;
}
