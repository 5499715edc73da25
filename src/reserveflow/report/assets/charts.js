// Turns a chart's data (see plots.py) into plotly.js traces and a layout.
"use strict";
const drawChart = (() => {
  // Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
  const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6b6b6b", "#b8a800"];
  const VIRIDIS = [[160, 218, 57], [53, 183, 121], [38, 130, 142], [62, 73, 137], [68, 1, 84]];
  const DASHES = ["solid", "dash", "dot"];
  const SYMBOLS = ["circle", "diamond", "square", "triangle-up"];
  const INK = "#1c2733";
  const PRINT_WIDTH = 336;

  function shade(index, count) {
    const at = (count > 1 ? index / (count - 1) : 1) * (VIRIDIS.length - 1);
    const low = Math.min(Math.floor(at), VIRIDIS.length - 2);
    return `rgb(${VIRIDIS[low].map((part, i) => Math.round(part + (VIRIDIS[low + 1][i] - part) * (at - low)))})`;
  }

  const shorten = (label, most) => (label.length > most ? label.slice(0, most - 1).replace(/&\w*$/, "") + "…" : label);

  function traces(plot, series, index) {
    const colour = plot.ordered ? shade(index, plot.series.length) : COLOURS[index % COLOURS.length];
    const [along, across] = plot.horizontal ? ["y", "x"] : ["x", "y"];
    const base = { name: shorten(series.name, 32), [along]: series.x, [across]: series.y };
    if (plot.horizontal) base.orientation = "h";
    switch (series.kind) {
      case "bars":
        return [{ ...base, type: "bar", marker: { color: colour } }];
      case "waterfall": {
        const last = series.y.length - 1;
        const digits = Number(plot.y.hover.match(/\.(\d)/)[1]);
        const label = (value) =>
          value.toLocaleString("en-US", {
            minimumFractionDigits: digits,
            maximumFractionDigits: digits,
            signDisplay: "exceptZero",
          }).replace("-", "−");
        return [{
          ...base, type: "waterfall", measure: series.y.map((_, i) => (i < last ? "relative" : "total")),
          text: series.y.map(label), textposition: "outside", cliponaxis: false, hoverinfo: "skip",
          increasing: { marker: { color: COLOURS[1] } }, decreasing: { marker: { color: COLOURS[4] } },
          totals: { marker: { color: "#17405f" } }, connector: { line: { color: "#9aa5b1", width: 1 } },
        }];
      }
      case "points": {
        const whiskers = series.high.length && {
          type: "data", symmetric: false, color: colour, thickness: 1.5, width: 4,
          array: series.high.map((high, i) => (high === null ? null : high - series.y[i])),
          arrayminus: series.low.map((low, i) => (low === null ? null : series.y[i] - low)),
        };
        const crowded = !plot.horizontal && plot.series.some((each) => each.y.length > 20);
        const marker = { color: colour, size: crowded ? 5 : 8, opacity: crowded ? 0.7 : 1, symbol: SYMBOLS[index % SYMBOLS.length] };
        return [{ ...base, mode: "markers", marker, ...(whiskers && { ["error_" + across]: whiskers }) }];
      }
      case "band":
        return [
          { ...base, mode: "lines", line: { width: 0 }, showlegend: false },
          { ...base, [across]: series.high, mode: "lines", line: { width: 0 }, fill: "tonext" + across, fillcolor: "rgba(0,114,178,0.16)" },
        ];
      case "dashed":
        return [{ ...base, mode: "lines", line: { color: "#52606d", width: 1.5, dash: "dash" }, showlegend: !!series.name }];
      default: {
        const dash = plot.ordered ? "solid" : DASHES[Math.floor(index / COLOURS.length) % DASHES.length];
        const mode = series.y.length > 24 ? "lines" : "lines+markers";
        return [{ ...base, mode, marker: { size: 4 }, line: { color: colour, width: 1.8, dash } }];
      }
    }
  }

  function axis(given, labels, longest, size) {
    const made = {
      type: given.type, title: { text: given.title, standoff: 8, font: { size } }, automargin: true, fixedrange: true,
      showgrid: given.type === "linear", gridcolor: "#e8ecf0", zerolinecolor: "#9aa5b1", linecolor: "#cbd2d9",
    };
    if (given.type === "linear") return { ...made, tickformat: given.percent ? ",.3~%" : ",.8~r", hoverformat: given.hover };
    if (given.type === "date") return { ...made, hoverformat: "%e %b %Y" };
    return { ...made, labelalias: Object.fromEntries(labels.map((label) => [label, shorten(label, longest)])) };
  }

  function roomForLabels(changes) {
    let level = 0;
    const levels = [0, ...changes.slice(0, -1).map((change) => (level += change))];
    const [low, high] = [Math.min(...levels), Math.max(...levels)];
    return [low - 0.3 * (high - low), high + 0.3 * (high - low)];
  }

  return function drawChart(element, forPrint = false) {
    const width = forPrint ? PRINT_WIDTH : element.clientWidth;
    if (!width || element.dataset.drawn === String(width)) return;
    element.dataset.drawn = width;
    const plot = JSON.parse(element.dataset.plot);
    const labels = [...new Set(plot.series.flatMap((series) => series.x))];
    const size = forPrint ? 9 : 12;
    const along = axis(plot.x, labels, forPrint ? 26 : 32, size);
    const across = axis(plot.y, [], 0, size);
    const widest = Math.max(...labels.map((label) => String(label).length));
    if (plot.x.type === "category" && !plot.horizontal && widest <= 8) {
      // Short labels in order, such as years, are easier to read upright with some left out than all slanted.
      Object.assign(along, { tickangle: 0, dtick: Math.ceil((labels.length * (widest + 1) * size * 0.58) / (width - 70)) });
    }
    if (plot.ordered) across.rangemode = "tozero";
    if (plot.series[0].kind === "waterfall") across.range = roomForLabels(plot.series[0].y);
    const named = plot.series.filter((series) => series.name).length;
    const usual = (forPrint ? 0.78 : 1) * (plot.horizontal ? Math.max(200, 80 + labels.length * 22) : 270);
    const height = Math.max(usual, plot.ordered ? 30 + 19 * named : 0); // a legend that scrolls cannot be printed
    const legend = plot.ordered
      ? { font: { size: size - 1 } }
      : { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", maxheight: 0.9 };
    Plotly.newPlot(
      element,
      plot.series.flatMap((series, index) => traces(plot, series, index)),
      {
        width, height, legend, showlegend: named > 1,
        xaxis: plot.horizontal ? across : along,
        yaxis: plot.horizontal ? { ...along, autorange: "reversed", dtick: 1, ticklabelstandoff: 4 } : across,
        barmode: plot.stacked ? "relative" : "group",
        hovermode: "closest", bargap: 0.3,
        font: { family: getComputedStyle(document.body).fontFamily, size, color: INK },
        margin: { l: 8, r: 16, t: 8, b: 8 },
        paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)",
      },
      { displayModeBar: false },
    );
  };
})();
