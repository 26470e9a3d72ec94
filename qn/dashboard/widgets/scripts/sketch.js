// Plotly takes several frames of the screen to redraw a chart. While a hand moves a slider, this
// draws the few kinds of trace that we use, as Plotly would, and Plotly follows when it pauses.
import { drawnBy, overdraw, retitle } from "./internals.js";

const [DECIMAL, PERCENT] = ["decimal", "percent"].map(
  (style) => new Intl.NumberFormat("en", { style, maximumSignificantDigits: 8 }),
);

function same(a, b) {
  if (a === b || !a || !b || typeof a !== "object" || typeof b !== "object") return a === b;
  if (Array.isArray(a)) return a.length === b.length && a.every((item, index) => same(item, b[index]));
  return Object.keys({ ...a, ...b }).every((key) => same(a[key], b[key]));
}

const at = (value, index) => (Array.isArray(value) ? value[index] : value);
const round = (pixels) => Math.round(pixels * 100) / 100;

/** Draw `figure` over the chart that shows `drawn`. Say whether that could be done. */
export function sketch(plot, drawn, figure) {
  const chart = drawnBy(plot);
  if (!chart || !differsInValuesAlone(drawn, figure)) return false;
  const visible = figure.data.filter((_, index) => chart.isVisible[index]);
  const [x, y] = ["x", "y"].map((name) => axis(name, chart, drawn, figure, visible));
  const redrawn = figure.data
    .map((_, index) => index)
    .filter((i) => chart.isVisible[i] && (x.moved || y.moved || !same(drawn.data[i], figure.data[i])));
  const traces = redrawn.map((index) => figure.data[index]);
  if (!traces.every(canDraw)) return false;
  const bars = traces.filter(({ type }) => type === "bar");
  const marks = traces.flatMap((trace) =>
    bars.includes(trace) ? barsOf(trace, x, y, bars) : scatterOf(trace, x, y, chart),
  );
  const [plotted, axes] = overdraw(plot, redrawn, { x: x.moved, y: y.moved });
  for (const { name, settings } of [x, y]) retitle(plot, name, settings.title?.text);
  patch(plotted, marks);
  patch(axes, [y, x].flatMap((each) => (each.moved ? ticksOf(each, chart) : [])));
  return true;
}

/**
 * Make a group hold these marks, each a tag, its attributes, and markup or more marks. What has not
 * changed is left alone, which spares the browser most of its work.
 */
function patch(group, marks) {
  marks.forEach(([tag, attributes, content], index) => {
    let node = group.children[index];
    if (node?.tagName !== tag || !same(Object.keys(node.mark[0]), Object.keys(attributes))) {
      node = group.insertBefore(document.createElementNS(group.namespaceURI, tag), node ?? null);
    }
    const [before, held] = node.mark ?? [{}];
    for (const [name, value] of Object.entries(attributes)) {
      if (value !== before[name]) node.setAttribute(name, value);
    }
    if (Array.isArray(content)) patch(node, content);
    else if (content !== held) node.innerHTML = content;
    node.mark = [attributes, content];
  });
  while (group.children.length > marks.length) group.lastChild.remove();
}

function differsInValuesAlone(drawn, figure) {
  const names = ({ data }) => data.map(({ name }) => name);
  const words = ({ layout: { xaxis, yaxis, annotations, shapes } }) =>
    [annotations, shapes].concat([xaxis, yaxis].map((a) => [!a?.title?.text, a?.type, a?.ticktext]));
  return same(names(drawn), names(figure)) && same(words(drawn), words(figure));
}

function canDraw({ type = "scatter", x, y, marker, orientation }) {
  const symbols = [marker?.symbol ?? "circle"].flat();
  const isPlain = symbols.every((symbol) => ["circle", "square"].includes(symbol));
  return ["scatter", "bar"].includes(type) && !orientation && isPlain && [x, y].every(Array.isArray);
}

function axis(name, chart, drawn, figure, traces) {
  const settings = figure.layout[`${name}axis`];
  const length = name === "x" ? chart.width : chart.height;
  const [low, high] = settings.range ?? fittedRange(name, traces, length);
  const place = (value) => {
    const share = (value - low) / (high - low);
    return round(length * (name === "x" ? share : 1 - share));
  };
  const moved = !same([low, high], chart.ranges[name]) || !same(settings, drawn.layout[`${name}axis`]);
  return { name, settings, length, low, high, place, moved: moved && settings.visible !== false };
}

function fittedRange(name, traces, length) {
  const values = traces.flatMap((trace) => trace[name]).filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (name === "y") return [0, high / 0.95 || 1];
  if (traces.some(({ type }) => type === "bar")) return [low - 0.5, high + 0.5];
  const margin = traces.some(({ mode }) => mode?.includes("markers")) ? 0.055 + 4 / length : 0;
  const room = high > low ? margin * (high - low) : 1;
  return [low - room, high + room];
}

function ticksOf({ name, settings, length, low, high, place }, chart) {
  const most = settings.nticks ?? Math.min(Math.max(length / (name === "x" ? 80 : 40), 4), 9) + 1;
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = settings.dtick ?? power * [2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const steps = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, n) => first + n);
  const format = settings.tickformat?.endsWith("%") ? PERCENT : DECIMAL;
  const { left, top, width, height, font, gridColour } = chart;
  return (settings.tickvals ?? steps.map((n) => n * step + 0)).flatMap((value, index) => {
    const label = settings.ticktext?.[index] ?? format.format(value);
    if (name === "x") return textOf(label, left + place(value), top + height + 5 + font.size, "middle", font);
    const level = top + place(value);
    const grid = ["path", { d: `M${left},${level}h${width}`, stroke: gridColour }];
    return [grid, ...textOf(label, left - 5, level + 0.35 * font.size, "end", font)];
  });
}

function barsOf(trace, x, y, bars) {
  const width = (0.75 * (x.place(1) - x.place(0))) / bars.length;
  const offset = (bars.indexOf(trace) - bars.length / 2) * width;
  return joined(trace.x.map((value, index) => {
    const d = `M${x.place(value) + offset},${y.place(0)}V${y.place(trace.y[index])}h${width}V${y.place(0)}Z`;
    return [d, { fill: at(trace.marker.color, index) }];
  }));
}

/** Turn outlines with their looks into paths, one for each run of outlines that look alike. */
function joined(outlines) {
  const runs = [];
  for (const [d, look] of outlines) {
    if (same(runs.at(-1)?.look, look)) runs.at(-1).d += d;
    else runs.push({ d, look });
  }
  return runs.map(({ d, look }) => ["path", { d, ...look }]);
}

function scatterOf(trace, x, y, chart) {
  const { mode = "lines", line = {} } = trace;
  const points = trace.x.map((value, index) =>
    value === null || trace.y[index] === null ? null : [x.place(value), y.place(trace.y[index])],
  );
  const marks = [];
  if (mode.includes("lines") && points.some(Boolean)) {
    const d = points.map((point, index) => (point ? (points[index - 1] ? "L" : "M") + point : "")).join("");
    const dashes = { dot: "3,3", dash: "9,9" }[line.dash] ?? "none";
    const area = ["path", { d: `${d}V${y.place(0)}H${points.find(Boolean)[0]}Z`, fill: trace.fillcolor }];
    const stroke = { stroke: line.color, "stroke-width": line.width ?? 2, "stroke-dasharray": dashes };
    const curve = [...(trace.fill === "tozeroy" ? [area] : []), ["path", { d, fill: "none", ...stroke }]];
    marks.push(["svg", { width: chart.width, height: chart.height }, curve]);
  }
  const seen = [...points.keys()].filter((index) => points[index]?.[1] >= 0);
  if (mode.includes("markers")) marks.push(...joined(seen.map((i) => markerOf(trace, points[i], i))));
  if (mode.includes("text")) marks.push(...seen.flatMap((i) => labelOf(trace, points[i], i, chart.font)));
  return marks;
}

function markerOf({ marker = {}, line }, [x, y], index) {
  const size = at(marker.size ?? 6, index);
  const r = size / 2;
  const square = `M${x - r},${y - r}h${size}v${size}h${-size}Z`;
  const circle = `M${x - r},${y}a${r},${r} 0 1,1 ${size},0a${r},${r} 0 1,1 ${-size},0Z`;
  const fill = at(marker.color, index) ?? line.color;
  const edge = { stroke: at(marker.line?.color, index) ?? "none", "stroke-width": at(marker.line?.width, index) ?? 0 };
  return [at(marker.symbol, index) === "square" ? square : circle, { fill, ...edge }];
}

function labelOf({ text, textposition, textfont, marker }, [x, y], index, usual) {
  const [words, where, font] = [at(text, index) ?? "", at(textposition, index), { ...usual, ...textfont }];
  const reach = at(marker?.size ?? 0, index) / 1.6 + 1;
  const across = where.endsWith("right") - where.endsWith("left");
  const down = where.startsWith("bottom") - where.startsWith("top");
  const height = font.size * (1.3 * words.split("<br>").length - 0.3);
  const baseline = y + 0.75 * font.size + down * reach + ((down - 1) * height) / 2;
  return textOf(words, x + across * reach, baseline, ["end", "middle", "start"][across + 1], font);
}

/** Of Plotly's markup, only bold type and line breaks are read. */
function textOf(words, x, y, anchor, { family, size, color }) {
  const style = `font: ${size}px ${family.replaceAll('"', "'")}; fill: ${color}; white-space: pre`;
  return words.split("<br>").map((line, number) => {
    const marked = line.replace(/<(\/?b>)?/g, (_, tag) =>
      tag === "b>" ? '<tspan font-weight="bold">' : tag ? "</tspan>" : "&lt;",
    );
    return ["text", { x, y: y + 1.3 * size * number, "text-anchor": anchor, style }, marked];
  });
}
