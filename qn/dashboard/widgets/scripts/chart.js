import { follow, isAheadOf, isMoving } from "./ahead.js";
import { server } from "./channel.js";
import { deliver } from "./early.js";
import { element, viewOf } from "./element.js";
import { erase, loadPlotly } from "./internals.js";
import { sketch } from "./sketch.js";

const CONFIG = { displayModeBar: false, showTips: false };
const PATIENCE_MS = 500; // for the server's figure, after a step
const waiting = new Set();
let drawing = false;
let plotly = null;

/** Draw the charts that changed, first on the page first, letting the browser paint between. */
async function drawAll(afterPaint) {
  if (drawing) return;
  drawing = true;
  try {
    await (afterPaint ? painted() : plotly);
    const turn = new Set();
    while (waiting.size) {
      // Each chart has one turn a round, so that the first can't starve the others in a drag.
      const due = [...waiting].filter((view) => !turn.has(view));
      if (!due.length) {
        turn.clear();
        continue;
      }
      const view = due.reduce((a, b) => (precedes(a.root, b.root) ? a : b));
      waiting.delete(view);
      turn.add(view);
      await view.draw();
      await (turn.size === 1 ? painted() : new Promise((resume) => setTimeout(resume)));
    }
  } finally {
    drawing = false;
    document.body.dataset.qnDrawing = waiting.size;
  }
}

/** Wait until the screen shows what was drawn. A hidden tab has no frames, hence the timer. */
function painted() {
  return new Promise((resume) => {
    requestAnimationFrame(() => setTimeout(resume));
    setTimeout(resume, 100);
  });
}

function precedes(a, b) {
  return a.compareDocumentPosition(b) & Node.DOCUMENT_POSITION_FOLLOWING;
}

function schedule(view, afterPaint = false) {
  waiting.add(view);
  document.body.dataset.qnDrawing = waiting.size;
  drawAll(afterPaint);
}

function merged(base, changes) {
  const isObject = (value) => value?.constructor === Object && !value.bdata;
  if (!isObject(base) || !isObject(changes)) return changes ?? base;
  const entries = Object.entries(changes).map(([key, value]) => [key, merged(base[key], value)]);
  return { ...base, ...Object.fromEntries(entries) };
}

/** A frame of Plotly's changes some traces. One with a template of its own is a whole figure. */
function withFrame({ data, layout }, frame) {
  if (frame.layout?.template) return frame;
  const traces = [...data];
  frame.data?.forEach((trace, position) => {
    const index = frame.traces?.[position] ?? position;
    traces[index] = merged(traces[index], trace);
  });
  return { data: traces, layout: merged(layout, frame.layout ?? {}) };
}

/** Enlarge type, lines and markers, for a projector. */
function enlarged(value, scale, path = "") {
  if (typeof value === "number") {
    return /(font|marker)\.size$|line\.width$|margin\.\w$/.test(path) ? value * scale : value;
  }
  if (Array.isArray(value)) return value.map((item) => enlarged(item, scale, path));
  if (value?.constructor !== Object) return value;
  const entries = Object.entries(value);
  return Object.fromEntries(entries.map(([k, item]) => [k, enlarged(item, scale, `${path}.${k}`)]));
}

function build(root) {
  const title = element("span");
  const save = element("button", { textContent: "PNG", ariaLabel: "Download as a PNG image" });
  const plot = element("div");
  root.append(element("header", {}, title, save), plot);
  let data, figure, frame, drawn, look, width, height, unfollow, overdue;

  const colour = (name) => getComputedStyle(root).getPropertyValue(`--st-${name}-color`);
  const view = {
    root,
    async draw() {
      if (!root.isConnected || !plot.clientWidth) return;
      const next = frame ? withFrame(figure, frame) : figure;
      const nextLook = [data.scale, colour("text"), plot.clientWidth, plot.clientHeight].join();
      erase(plot);
      if (nextLook === look && JSON.stringify(next) === JSON.stringify(drawn)) return;
      [drawn, look] = [next, nextLook];
      let { data: traces, layout } = structuredClone(next);
      if (data.scale !== 1) {
        const lines = { template: { data: { scatter: [{ line: { width: 2 } }] } } };
        [traces, layout] = enlarged([traces, merged(lines, layout)], data.scale);
      }
      [width, height] = [plot.clientWidth, plot.clientHeight];
      const font = { color: colour("text") };
      const hoverlabel = { bgcolor: colour("background"), font };
      const page = { width, height, font, hoverlabel, legend: { uirevision: "kept" } };
      await Plotly.react(plot, traces, merged(page, layout), CONFIG);
    },
    update(next) {
      const isNew = next.figure !== data?.figure;
      if (isNew) figure = JSON.parse(next.figure);
      if (next.height !== data?.height) root.style.height = next.height;
      data = next;
      unfollow ??= follow(data.key, showPosition);
      catchUp(data.sketched && (isNew || isMoving()));
    },
    remove() {
      resizes.disconnect();
      clearTimeout(overdue);
      unfollow();
      server.removeEventListener("restart", restart);
      waiting.delete(view);
      window.Plotly?.purge(plot);
    },
  };

  function entitle(text) {
    if (title.textContent !== text) title.textContent = text;
    title.title = data.help || text;
  }

  /** Plotly follows a sketch when the hand pauses, or when the server's figure comes. */
  function showPosition({ figures, titles }, isPaused) {
    frame = figures[data.key];
    entitle(titles[data.key] ?? data.title);
    showSoon(true, !isPaused);
  }

  /** Draw by sketch if it may and can, and by Plotly unless a sketch will do for now. */
  function showSoon(maySketch, canWait) {
    const isSketched = maySketch && drawn && sketch(plot, drawn, frame ? withFrame(figure, frame) : figure);
    clearTimeout(overdue);
    if (!isSketched || !canWait) return schedule(view, isSketched);
    waiting.delete(view);
    if (!isMoving()) overdue = setTimeout(() => schedule(view), PATIENCE_MS);
  }

  /** Go back to the server's figure once the hand has let go and the server has heard of it. */
  function catchUp(sketchFirst) {
    if (frame && isAheadOf(data.heard)) return;
    frame = null;
    entitle(data.title);
    showSoon(sketchFirst, isMoving());
  }
  const restart = () => catchUp(false);

  const resizes = new ResizeObserver(() => {
    if (plot.clientWidth !== width || plot.clientHeight !== height) schedule(view);
  });
  resizes.observe(plot);
  server.addEventListener("restart", restart);
  save.addEventListener("click", () => {
    const heading = data.title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    const layout = merged(plot.layout, {
      paper_bgcolor: colour("background"),
      title: { text: heading, x: 0.02 },
      margin: { t: 80 },
    });
    const filename = data.title.replace(/[^\p{L}\p{N}]+/gu, " ").trim().slice(0, 80) || "chart";
    const image = { format: "png", width: 900, height: 540, scale: 2, filename };
    Plotly.downloadImage({ data: plot.data, layout }, image);
  });
  return view;
}

export default function ({ parentElement, data }) {
  plotly ??= loadPlotly(data.plotly);
  return deliver(viewOf(parentElement, "qn-chart", build), data);
}
