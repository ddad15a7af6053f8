// Draws each chart once it has a place on the page, and again when its width changes. Works the tabs.

const NARROW = 560;

function baseLayout(plot) {
  const narrow = plot.clientWidth < NARROW;
  return {
    width: plot.clientWidth,
    font: { family: getComputedStyle(document.body).fontFamily, size: narrow ? 11 : 13, color: "#1f2933" },
    margin: { l: 8, r: 12, t: 28, b: 8 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "white" },
    // On a touch screen, a drag should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}

function plotConfig(name, ...buttons) {
  return {
    displaylogo: false,
    showTips: false,
    modeBarButtons: [[...buttons, "toImage"]],
    toImageButtonOptions: { format: "svg", filename: name.replace("/", "-") },
  };
}

function drawChart(figure, plot) {
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const base = baseLayout(plot);
  for (const axis of [layout.xaxis, layout.yaxis]) axis.exponentformat = "none";
  if (plot.clientWidth < NARROW) {
    if (layout.yaxis2) layout.yaxis2.showticklabels = false;
    if (layout.showlegend) layout.height += 12 * data.length;
  } else if (layout.showlegend && data.length > 4) {
    base.legend = {};
  }
  Plotly.react(plot, data, { ...base, ...layout }, plotConfig(figure.dataset.name, "resetScale2d"));
}

for (const figure of document.querySelectorAll("figure.chart, figure.gantt")) {
  const plot = figure.querySelector(".plot");
  const draw = figure.matches(".gantt") ? ganttChart(figure, plot) : () => drawChart(figure, plot);
  let drawnWidth = 0;
  new ResizeObserver(() => {
    if (plot.clientWidth === 0 || plot.clientWidth === drawnWidth) return;
    drawnWidth = plot.clientWidth;
    requestAnimationFrame(draw);
  }).observe(plot);
}

// A choice of tab holds for the whole page, so that every section shows the same line or measure.
document.addEventListener("click", ({ target }) => {
  if (!target.matches("[role=tab]")) return;
  const top = target.getBoundingClientRect().top;
  for (const list of document.querySelectorAll("[role=tablist]")) {
    const tabs = [...list.children];
    const chosen = tabs.findIndex((tab) => tab.textContent === target.textContent);
    if (chosen < 0) continue;
    tabs.forEach((tab, index) => {
      tab.setAttribute("aria-selected", index === chosen);
      list.parentElement.children[index + 1].hidden = index !== chosen;
    });
  }
  scrollBy(0, target.getBoundingClientRect().top - top);
});
