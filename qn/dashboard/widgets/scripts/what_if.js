// The What if page's readout, and the switch that shows a slider's positions without the server.
import { acknowledged, unacknowledged } from "./channel.js";
import { element, viewOf } from "./element.js";

let ahead = { tracks: {} };

const slider = (key) => document.querySelector(`.st-key-${key} input`);

/** Return what was solved ahead for this position, unless another slider has moved since. */
function solvedAhead(stamp, key, index) {
  const track = stamp === ahead.stamp && ahead.tracks[key];
  if (!track) return null;
  const resting = Object.entries(track.others).every(([other, at]) => +slider(other)?.value === at);
  return resting ? track.positions[index] : null;
}

function tile({ name, value, before, colour }) {
  const dot = colour ? [element("i", { style: `background: ${colour}` })] : [];
  const heading = element("span", { title: name }, ...dot, name);
  return element("div", {}, heading, element("b", {}, value), element("small", {}, before));
}

function build(root) {
  let latest;
  let moving = null;

  function paint({ sentence, detail, figures, exact }) {
    const kind = exact ? "Exact" : "Approximate";
    const badge = element("b", { className: `qn-${kind.toLowerCase()}` }, kind);
    root.classList.remove("qn-behind");
    root.replaceChildren(
      element("p", { className: "qn-answer" }, sentence, " ", element("span", {}, detail)),
      element("div", { className: "qn-tiles" }, ...figures.map(tile)),
      element("p", { className: "qn-note qn-method" }, badge),
    );
  }

  function follow({ detail: { key, index } }) {
    if (!key.startsWith("speed-")) return;
    moving = key;
    const position = solvedAhead(latest.stamp, key, index);
    if (!position) return root.classList.add("qn-behind");
    paint(position.readout);
    for (const [chart, frame] of Object.entries(position.frames)) {
      dispatchEvent(new CustomEvent("qn-slide", { detail: { key: chart, frame } }));
    }
  }

  // The server's word is final, but only once it has heard where the slider is.
  function refresh() {
    const elsewhere = moving && +slider(moving)?.value !== latest.indices[moving];
    if (elsewhere && (unacknowledged(moving).length || slider(moving)?.matches(":active"))) return;
    paint(latest.readout);
  }

  addEventListener("qn-slide", follow);
  acknowledged.addEventListener("change", refresh);
  return {
    update(data) {
      latest = data;
      refresh();
    },
    remove() {
      removeEventListener("qn-slide", follow);
      acknowledged.removeEventListener("change", refresh);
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
