// What the scripts need of the SVG that Plotly draws.

/** Move the curve and its dot in the chart's own SVG, if its axes stay. Say whether they did. */
export function moveCurve(plot, { data: [curve, dot], traces, layout }) {
  const drawn = plot?.querySelectorAll(".scatterlayer > .trace") ?? [];
  const line = drawn[traces[0]]?.querySelector(".js-line");
  const marker = drawn[traces[1]]?.querySelector(".point");
  const stays = (axis) => `${plot.layout[axis].range}` === `${layout[axis].range}`;
  const unstable = dot.y[0] === null;
  if (!line || !curve.y.length || curve.y.includes(null) || !(marker || unstable)) return false;
  if (!stays("xaxis") || !stays("yaxis")) return false;
  const area = plot.querySelector(".nsewdrag");
  const [width, height] = [area.width.baseVal.value, area.height.baseVal.value];
  const [right, top] = [layout.xaxis.range[1], layout.yaxis.range[1]];
  const places = ({ x, y }) => x.map((at, i) => [(width * at) / right, height * (1 - y[i] / top)]);
  line.setAttribute("d", `M${places(curve).join("L")}`);
  marker?.setAttribute("transform", unstable ? "scale(0)" : `translate(${places(dot)})`);
  return true;
}
