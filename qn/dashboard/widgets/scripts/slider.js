import { show, wish } from "./ahead.js";
import { send, sentSince, server } from "./channel.js";
import { element, viewOf } from "./element.js";

// A pause is counted in the screen's frames, so that a slow redraw is not taken for one.
const PAUSE_FRAMES = 20;
const STEPS_AHEAD = [1, -1, 2, -2, 3, -3];
const REPEATS_AHEAD = 30;
const DIRECTIONS = { ArrowUp: 1, ArrowDown: -1 };

/** Return a box for a whole number, with a button on each side. `set` gets each valid value. */
function numberBox(set) {
  const input = element("input", { type: "number", min: 0, step: 1, required: true });
  const fault = element("p", { className: "qn-fault", role: "alert", hidden: true });
  const setClean = (clean) => input.toggleAttribute("data-clean", clean);
  const commit = () => {
    const most = (+input.max).toLocaleString("en");
    fault.textContent = `Type a whole number from 0 to ${most}.`;
    fault.hidden = input.validity.valid;
    setClean(fault.hidden);
    if (fault.hidden) set(+input.value);
  };
  const button = (textContent, ariaLabel, step) => {
    const onclick = () => (step > 0 ? input.stepUp() : input.stepDown(), commit());
    return element("button", { textContent, ariaLabel, onclick, tabIndex: -1 });
  };
  setClean(true);
  input.addEventListener("input", ({ inputType }) => (inputType ? setClean(false) : commit()));
  input.addEventListener("change", () => input.hasAttribute("data-clean") || commit());
  const row = element("div", { className: "qn-number" }, input, button("−", "One fewer", -1), button("+", "One more", 1));
  return {
    parts: [row, fault],
    input,
    paint(value, overwrite) {
      if (!overwrite && !input.hasAttribute("data-clean")) return;
      [input.value, fault.hidden] = [value, true];
      setClean(true);
    },
  };
}

function build(root) {
  const name = element("span");
  const output = element("output");
  const input = element("input", { type: "range", min: 0, step: 1 });
  root.append(name, output, input);
  let latest, shown; // `shown` stands still under the hand, whatever the server sends meanwhile
  let value, box;
  let pressed = false;
  let isNear = false;
  let gesture = null;
  let pause = null;
  let running = 0; // the direction of an arrow key that is held down in the box

  function paint(text) {
    const distances = shown.positions.map((position) => Math.abs(position - value));
    input.value = distances.indexOf(Math.min(...distances));
    output.textContent = input.ariaValueText = text;
    root.style.setProperty("--filled", `${(100 * input.value) / (+input.max || 1)}%`);
  }

  /** A box's next steps are solved ahead unless in a drag, and all positions once a hand is near. */
  function wanted() {
    const ahead = running ? Array.from({ length: REPEATS_AHEAD }, (_, n) => n * running) : STEPS_AHEAD;
    const steps = box && (running || !pressed) ? ahead.map((step) => value + step).filter((next) => next >= 0) : [];
    const distance = (index) => Math.abs(index - input.value);
    const indices = isNear ? [...shown.positions.keys()].sort((a, b) => distance(a) - distance(b)) : [];
    return [...new Set([...steps, ...indices.map((index) => shown.positions[index])])];
  }

  function refresh() {
    if (gesture || pressed || sentSince(latest.heard, latest.key).length) return;
    const isNew = value !== latest.value;
    [shown, value] = [latest, latest.value];
    if (shown.most && !box) addBox();
    name.textContent = shown.label;
    name.title = shown.help || shown.label;
    input.ariaLabel = box ? `Drag: ${shown.label.toLowerCase()}` : shown.label;
    root.dataset.look = box ? "box" : shown.look;
    root.style.setProperty("--colour", shown.colour ?? "var(--st-primary-color)");
    input.max = shown.positions.length - 1;
    paint(shown.text);
    if (box) Object.assign(box.input, { ariaLabel: shown.label, title: shown.help, max: shown.most });
    box?.paint(value, isNew);
  }

  function addBox() {
    box = numberBox((typed) => typed !== value && move(typed, typed.toLocaleString("en")));
    input.before(...box.parts);
    box.input.addEventListener("keydown", ({ key, repeat }) => {
      [pressed, running] = [repeat, (repeat && DIRECTIONS[key]) || 0];
      if (running) wish(shown.key, wanted);
    });
    for (const end of ["keyup", "blur"]) box.input.addEventListener(end, release);
    wish(shown.key, wanted);
  }

  function move(to, text) {
    value = to;
    // The server stops a simulation when it hears of an edit, and that frees the processor.
    const interrupts = !gesture && document.querySelector(".qn-working");
    gesture ??= `${shown.key} ${performance.now()}`;
    paint(text);
    box?.paint(value, true);
    const isAhead = show(shown.key, value, pressed);
    if (!pressed || !isAhead || interrupts) report(pressed);
    if (pressed && isAhead) awaitPause(PAUSE_FRAMES);
  }

  function awaitPause(frames) {
    cancelAnimationFrame(pause);
    if (frames) return (pause = requestAnimationFrame(() => awaitPause(frames - 1)));
    show(shown.key, value, true, true);
    report(true);
  }

  function report(dragging) {
    cancelAnimationFrame(pause);
    send({ key: shown.key, value, gesture, dragging });
    if (!dragging) gesture = null;
  }

  function release() {
    [pressed, running] = [false, 0];
    if (!gesture) return refresh();
    show(shown.key, value, false);
    report(false);
  }

  function approach() {
    isNear = root.matches(":hover, :focus-within") || pressed;
    if (isNear || !box) wish(shown.key, isNear ? wanted : null);
  }

  input.addEventListener("input", () => move(shown.positions[input.value], shown.texts[input.value]));
  for (const start of ["pointerdown", "keydown"]) {
    input.addEventListener(start, () => (pressed = true));
  }
  for (const end of ["pointerup", "pointercancel", "keyup", "blur"]) {
    input.addEventListener(end, release);
  }
  for (const change of ["pointerenter", "pointerleave", "pointerdown", "focusin", "focusout"]) {
    root.addEventListener(change, approach);
  }
  server.addEventListener("restart", refresh);

  return {
    update(data) {
      latest = data;
      refresh();
    },
    remove() {
      release();
      wish(shown.key, null);
      server.removeEventListener("restart", refresh);
    },
  };
}

export default function ({ parentElement, data }) {
  const view = viewOf(parentElement, "qn-slider", build);
  view.update(data);
  return view.remove;
}
