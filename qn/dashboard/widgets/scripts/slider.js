import { send, sentSince, server } from "./channel.js";
import { element, viewOf } from "./element.js";

const PAUSE_MS = 250;

function build(root) {
  const name = element("span");
  const output = element("output");
  const input = element("input", { type: "range", min: 0, step: 1 });
  const caption = element("div", {}, name, output);
  root.append(caption, input);
  let latest, shown; // `shown` stands still under the hand, whatever the server sends meanwhile
  let pressed = false;
  let gesture = null;
  let pause = null;

  function paint(text) {
    output.textContent = input.ariaValueText = text;
    root.style.setProperty("--filled", `${(100 * input.value) / (+input.max || 1)}%`);
  }

  function refresh() {
    if (gesture || pressed || sentSince(latest.heard, latest.key).length) return;
    shown = latest;
    name.textContent = input.ariaLabel = shown.label;
    root.title = shown.help;
    caption.hidden = shown.bare;
    root.style.setProperty("--colour", shown.colour ?? "var(--st-primary-color)");
    input.max = shown.positions.length - 1;
    input.value = shown.index;
    paint(shown.text);
  }

  function report(dragging) {
    clearTimeout(pause);
    send({ key: shown.key, value: shown.positions[input.value], gesture, dragging });
    if (!dragging) gesture = null;
  }

  function release() {
    pressed = false;
    if (gesture) report(false);
    else refresh();
  }

  input.addEventListener("input", () => {
    gesture ??= `${shown.key} ${performance.now()}`;
    paint(shown.texts[input.value]);
    dispatchEvent(new CustomEvent("qn-slide", { detail: { key: shown.key, index: +input.value } }));
    clearTimeout(pause);
    if (!pressed || shown.live) report(pressed);
    else pause = setTimeout(() => report(true), PAUSE_MS);
  });
  for (const start of ["pointerdown", "keydown"]) {
    input.addEventListener(start, () => (pressed = true));
  }
  for (const end of ["pointerup", "pointercancel", "keyup", "blur"]) {
    input.addEventListener(end, release);
  }
  server.addEventListener("restart", refresh);

  return {
    update(data) {
      latest = data;
      refresh();
    },
    remove() {
      release();
      server.removeEventListener("restart", refresh);
    },
  };
}

export default function ({ parentElement, data }) {
  const view = viewOf(parentElement, "qn-slider", build);
  view.update(data);
  return view.remove;
}
