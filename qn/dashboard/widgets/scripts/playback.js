// Plays a recorded simulation: jobs move on the diagram while a histogram of time builds up.
import { element, viewOf } from "./element.js";

const [WIDTH, HEIGHT] = [640, 400];
const SLOWEST = 1.5; // moves a second; each notch of the slider doubles it
const FLIGHT_MS = 600;
const GREY = "#8793a1";

function shape(parent, tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  made.textContent = text;
  return set(parent.appendChild(made), attributes);
}

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

const onSheet = ([x, y]) => [110 + x * (WIDTH - 220), HEIGHT - 85 - y * (HEIGHT - 170)];

/** The state of a recording at some moment, and how long each station has held each count. */
class Player {
  constructor(recording) {
    this.recording = recording;
    this.meanGap = recording.gaps.reduce((sum, gap) => sum + gap) / recording.gaps.length;
    this.lines = recording.stations.map(() => []);
    this.timeAt = recording.stations.map(() => Array(recording.population + 1).fill(0));
    this.jobs = [];
    this.next = this.clock = this.intoGap = 0;
    this.advance(0);
  }

  get over() {
    return this.next === this.recording.gaps.length;
  }

  advance(time) {
    const { gaps, jobs, targets } = this.recording;
    while (!this.over) {
      const left = gaps[this.next] - this.intoGap;
      const spent = Math.min(time, left);
      this.lines.forEach((line, station) => (this.timeAt[station][line.length] += spent));
      this.clock += spent;
      this.intoGap += spent;
      if (time < left) return;
      time -= spent;
      this.intoGap = 0;
      this.move(jobs[this.next], targets[this.next++]);
    }
  }

  move(job, to) {
    const from = this.jobs[job]?.to;
    this.lines[from]?.splice(this.lines[from].indexOf(job), 1);
    this.lines[to].push(job);
    this.jobs[job] = { from, to, movedAt: performance.now() };
  }
}

function drawNetwork(sheet, { stations, routes, population }) {
  sheet.replaceChildren();
  const paths = new Map(routes.map(({ from, to, path }) => [`${from} ${to}`, path.map(onSheet)]));
  for (const points of paths.values()) {
    shape(sheet, "polyline", { points: points.join(" "), fill: "none", stroke: GREY, "stroke-width": 1.5 });
    const [[x, y], [nextX, nextY]] = points.slice(points.length >> 1);
    const transform = `translate(${x} ${y}) rotate(${(Math.atan2(nextY - y, nextX - x) * 180) / Math.PI})`;
    shape(sheet, "path", { d: "M-6 -5L6 0L-6 5Z", fill: GREY, transform });
  }
  const centres = stations.map(({ at }) => onSheet(at));
  const discs = stations.map(({ name, colour }, station) => {
    const [cx, cy] = centres[station];
    shape(sheet, "circle", { cx, cy, r: 28, fill: "var(--st-background-color)" });
    shape(sheet, "text", { x: cx, y: cy + 50 }, name.length > 14 ? `${name.slice(0, 13)}…` : name);
    return shape(sheet, "circle", { cx, cy, r: 28, fill: colour, stroke: colour, "stroke-width": 3 });
  });
  const dots = Array.from({ length: population }, () => shape(sheet, "circle", { r: 8, fill: "currentColor" }));

  return (player, flightMs) => {
    discs.forEach((disc, station) => set(disc, { "fill-opacity": player.lines[station].length ? 0.45 : 0.05 }));
    player.jobs.forEach(({ from, to, movedAt }, job) => {
      const flown = (performance.now() - movedAt) / flightMs;
      const path = paths.get(`${from} ${to}`);
      const [cx, cy] = path && flown < 1 ? along(path, flown) : seat(centres[to], player.lines[to].indexOf(job));
      set(dots[job], { cx, cy });
    });
  };
}

function along(points, share) {
  const place = share * (points.length - 1);
  const [before, after] = points.slice(Math.floor(place));
  return before.map((start, axis) => start + (place % 1) * (after[axis] - start));
}

/** The oldest job sits in the station, and the others line up on its left, four to a row. */
function seat([x, y], place) {
  return place ? [x - 42 - 19 * ((place - 1) % 4), y - 19 * Math.floor((place - 1) / 4)] : [x, y];
}

function drawHistogram(sheet, stations, { station: watched, exact, texts }) {
  sheet.replaceChildren();
  const { name, colour } = stations[watched];
  const [floor, pitch] = [HEIGHT - 65, (WIDTH - 60) / exact.length];
  const height = (chance) => Math.min(chance / (1.2 * Math.max(...exact)), 1) * (floor - 45);
  shape(sheet, "text", { x: WIDTH / 2, y: 28 }, "Bars: share of the time so far. Lines: exact.");
  shape(sheet, "text", { x: WIDTH / 2, y: HEIGHT - 14 }, `Jobs at ${name}`);
  const bars = exact.map((chance, jobs) => {
    const [x, y] = [30 + pitch * (jobs + 0.5), floor - height(chance)];
    const bar = shape(sheet, "rect", { x: x - 0.33 * pitch, width: 0.66 * pitch, fill: colour, "fill-opacity": 0.6 });
    shape(sheet, "path", { d: `M${x - 0.42 * pitch} ${y}h${0.84 * pitch}`, stroke: "currentColor", "stroke-width": 3 });
    if (exact.length <= 7) shape(sheet, "text", { x, y: y - 9 }, texts[jobs]);
    shape(sheet, "text", { x, y: floor + 24 }, jobs);
    return bar;
  });
  shape(sheet, "path", { d: `M30 ${floor}H${WIDTH - 30}`, stroke: GREY });

  return (player) => {
    bars.forEach((bar, jobs) => {
      const share = player.timeAt[watched][jobs] / player.clock || 0;
      set(bar, { y: floor - height(share), height: height(share), "data-share": share });
    });
  };
}

function build(root) {
  const button = (textContent, onclick) => element("button", { textContent, onclick });
  const toggle = button("", () => act(() => (player.over ? restart(true) : (playing = !playing))));
  const speed = element("input", { type: "range", min: 0, max: 11, value: 0, ariaLabel: "Speed" });
  const watched = element("select", { ariaLabel: "Histogram of", onchange: () => act(redraw) });
  const [status, sheets] = [element("output", { ariaLive: "off" }), element("div")];
  const controls = [
    toggle,
    button("Restart", () => act(() => restart(playing))),
    button("Skip to the end", () => act(() => player.advance(Infinity))),
    element("label", {}, "Speed", speed),
    element("label", {}, "Histogram of", watched),
  ];
  root.append(element("header", {}, ...controls, status), sheets);
  const [network, histogram] = ["The network", "The histogram"].map((name) =>
    shape(sheets, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": name }),
  );
  let data, player, painters, request, paintedAt;
  let playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;

  function restart(play) {
    [player, playing] = [new Player(data), play];
  }

  function redraw() {
    const marginal = data.marginals[watched.selectedIndex];
    painters = [drawNetwork(network, data), drawHistogram(histogram, data.stations, marginal)];
  }

  function act(change) {
    change();
    cancelAnimationFrame(request);
    paintedAt = performance.now();
    paint();
  }

  function paint() {
    const [now, haste] = [performance.now(), 2 ** speed.value];
    // A hidden tab gets no frames, and shouldn't jump ahead on its return.
    const seconds = Math.min(now - paintedAt, 100) / 1000;
    paintedAt = now;
    if (playing) player.advance(seconds * SLOWEST * haste * player.meanGap);
    playing &&= !player.over;
    painters.forEach((painter) => painter(player, playing && haste < 16 ? FLIGHT_MS / haste : 0));
    toggle.textContent = playing ? "Pause" : "Play";
    const time = player.clock.toLocaleString("en", { maximumSignificantDigits: 3 });
    const moves = player.next - data.population;
    status.textContent = `${moves.toLocaleString("en")} ${moves === 1 ? "move" : "moves"} in ${time} ${data.unit}`;
    if (playing) request = requestAnimationFrame(paint);
  }

  return {
    update(next) {
      const isNew = next.identity !== data?.identity;
      data = next;
      if (isNew) {
        watched.replaceChildren(...data.marginals.map(({ station }) => new Option(data.stations[station].name)));
        restart(playing);
      }
      act(redraw);
    },
    remove: () => cancelAnimationFrame(request),
  };
}

export default function ({ parentElement, data }) {
  const view = viewOf(parentElement, "qn-playback", build);
  view.update(data);
  return view.remove;
}
