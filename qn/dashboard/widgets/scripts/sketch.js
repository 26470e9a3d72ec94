// Plotly takes several frames of the screen to redraw a chart. While a hand moves a slider, this
// draws the few kinds of trace that we use, as Plotly would, and Plotly follows when it pauses.
import { drawnBy, overdraw } from "./internals.js";

const same = (a, b) => a === b || JSON.stringify(a) === JSON.stringify(b);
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
  const marks = traces.map((trace) =>
    bars.includes(trace) ? barsOf(trace, x, y, bars) : scatterOf(trace, x, y, chart),
  );
  const axes = { x: x.moved && ticksOf(x, chart), y: y.moved && ticksOf(y, chart) };
  overdraw(plot, redrawn, marks.join(""), axes);
  return true;
}

function differsInValuesAlone(drawn, figure) {
  const names = ({ data }) => data.map(({ name }) => name);
  const words = ({ layout: { xaxis, yaxis, annotations, shapes } }) =>
    [annotations, shapes].concat([xaxis, yaxis].map((a) => [a?.title, a?.type, a?.ticktext]));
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
  const style = settings.tickformat?.endsWith("%") ? "percent" : "decimal";
  const format = new Intl.NumberFormat("en", { style, maximumSignificantDigits: 8 });
  const { left, top, width, height, font, gridColour } = chart;
  return (settings.tickvals ?? steps.map((n) => n * step + 0)).map((value, index) => {
    const label = settings.ticktext?.[index] ?? format.format(value);
    if (name === "x") return textOf(label, left + place(value), top + height + 5 + font.size, "middle", font);
    const level = top + place(value);
    const grid = `<path d="M${left},${level}h${width}" stroke="${gridColour}"/>`;
    return grid + textOf(label, left - 5, level + 0.35 * font.size, "end", font);
  }).join("");
}

function barsOf(trace, x, y, bars) {
  const width = (0.75 * (x.place(1) - x.place(0))) / bars.length;
  const offset = (bars.indexOf(trace) - bars.length / 2) * width;
  return trace.x.map((value, index) => {
    const outline = `M${x.place(value) + offset},${y.place(0)}V${y.place(trace.y[index])}h${width}V${y.place(0)}Z`;
    return `<path d="${outline}" fill="${at(trace.marker.color, index)}"/>`;
  }).join("");
}

function scatterOf(trace, x, y, chart) {
  const { mode = "lines", line = {} } = trace;
  const points = trace.x.map((value, index) =>
    value === null || trace.y[index] === null ? null : [x.place(value), y.place(trace.y[index])],
  );
  const parts = [];
  if (mode.includes("lines") && points.some(Boolean)) {
    const path = points.map((point, index) => (point ? (points[index - 1] ? "L" : "M") + point : "")).join("");
    const dashes = { dot: "3,3", dash: "9,9" }[line.dash] ?? "none";
    const area = `<path d="${path}V${y.place(0)}H${points.find(Boolean)[0]}Z" fill="${trace.fillcolor}"/>`;
    const stroke = `stroke="${line.color}" stroke-width="${line.width ?? 2}" stroke-dasharray="${dashes}"`;
    const curve = `${trace.fill === "tozeroy" ? area : ""}<path d="${path}" fill="none" ${stroke}/>`;
    parts.push(`<svg width="${chart.width}" height="${chart.height}">${curve}</svg>`);
  }
  points.forEach((point, index) => {
    if (!point || point[1] < 0) return;
    if (mode.includes("markers")) parts.push(markerOf(trace, point, index));
    if (mode.includes("text")) parts.push(labelOf(trace, point, index, chart.font));
  });
  return parts.join("");
}

function markerOf({ marker = {}, line }, point, index) {
  const r = at(marker.size ?? 6, index) / 2;
  const square = `M${r},${r}H${-r}V${-r}H${r}Z`;
  const circle = `M${r},0A${r},${r} 0 1,1 0,${-r}A${r},${r} 0 0,1 ${r},0Z`;
  const outline = at(marker.symbol, index) === "square" ? square : circle;
  const stroke = `stroke="${at(marker.line?.color, index)}" stroke-width="${at(marker.line?.width, index) ?? 0}"`;
  const fill = at(marker.color, index) ?? line.color;
  return `<path transform="translate(${point})" d="${outline}" fill="${fill}" ${stroke}/>`;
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
    return `<text x="${x}" y="${y + 1.3 * size * number}" text-anchor="${anchor}" style="${style}">${marked}</text>`;
  }).join("");
}
