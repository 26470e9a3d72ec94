for (const plot of document.querySelectorAll("[data-figure]")) {
  const { data, layout } = JSON.parse(plot.dataset.figure);
  // One size on screen and on paper, since a browser doesn't wait for a redraw before it prints.
  const size = { width: plot.clientWidth, height: plot.clientHeight };
  const look = { font: { size: 11, color: "#1d2733" }, paper_bgcolor: "white" };
  Plotly.newPlot(plot, data, { ...layout, ...look, ...size }, { displayModeBar: false });
  const caption = plot.parentElement.querySelector("figcaption");
  const filename = caption.firstChild.textContent || "plot";
  caption.querySelector("button").onclick = () => Plotly.downloadImage(plot, { ...size, scale: 3, filename });
}
