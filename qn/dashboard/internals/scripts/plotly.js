// What the scripts need of the SVG that Plotly draws, and of what it worked out to draw it.

const HIDDEN = "qn-overdrawn";

/** Return the plotting area in pixels and how it is drawn, or null if nothing is drawn yet. */
export function drawnBy(plot) {
  const { _size: area, xaxis, yaxis, font } = plot._fullLayout ?? {};
  if (!xaxis || !plot.querySelector(".scatterlayer, .barlayer")) return null;
  return {
    left: area.l,
    top: area.t,
    width: area.w,
    height: area.h,
    ranges: { x: xaxis.range, y: yaxis.range },
    isVisible: plot._fullData.map(({ visible }) => visible === true),
    font,
    gridColour: yaxis.gridcolor,
  };
}

/**
 * Hide the traces with these indices, and the axes that are true in `axes`. Return a group for our
 * own traces, placed within the plotting area, and one for our axes, placed within the whole chart.
 */
export function overdraw(plot, indices, axes) {
  for (const node of plot.querySelectorAll(":is(.scatterlayer, .barlayer) > .trace")) {
    node.classList.toggle(HIDDEN, indices.includes(node.__data__[0].trace.index));
  }
  for (const name of ["x", "y"]) {
    for (const node of plot.querySelectorAll(`.${name}tick, .${name}grid`)) {
      node.classList.toggle(HIDDEN, axes[name]);
    }
  }
  return [".scatterlayer, .barlayer", ".gridlayer"].map((layer) => ownGroup(plot.querySelector(layer)));
}

/** Give the axis "x" or "y" another title, which has no tags. With none, it gets Plotly's back. */
export function retitle(plot, name, text) {
  const node = plot.querySelector(`.${name}title`);
  const markup = (text ?? node?.dataset.unformatted)?.replaceAll("<", "&lt;");
  if (node && (text || node.retitled) && node.retitled !== markup) node.innerHTML = markup;
  if (node) node.retitled = text && markup;
}

/** Leave the SVG as Plotly knows it. */
export function erase(plot) {
  for (const name of ["x", "y"]) retitle(plot, name);
  for (const group of plot.querySelectorAll(".qn-sketch")) group.remove();
  for (const node of plot.querySelectorAll(`.${HIDDEN}`)) node.classList.remove(HIDDEN);
}

function ownGroup(layer) {
  if (!layer.lastElementChild?.matches(".qn-sketch")) {
    layer.insertAdjacentHTML("beforeend", '<g class="qn-sketch"></g>');
  }
  return layer.lastElementChild;
}
