// Turns a chart's data (see plots.py) into plotly.js traces and a layout.
"use strict";
const drawChart = (() => {
  // Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
  const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6b6b6b", "#b8a800"];
  const VIRIDIS = [[160, 218, 57], [53, 183, 121], [38, 130, 142], [62, 73, 137], [68, 1, 84]];
  const DASHES = ["solid", "dash", "dot"];
  const SYMBOLS = ["circle", "diamond", "square", "triangle-up"];
  const MARKS = { circle: "●", diamond: "◆", square: "■", "triangle-up": "▲" };
  const LINES = { solid: "solid", dash: "dashed", dot: "dotted" };
  const LETTER = 0.58; // of the font's size: about the width of a digit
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
    const base = { name: series.name, [along]: series.x, [across]: series.y };
    if (plot.horizontal) base.orientation = "h";
    switch (series.kind) {
      case "bars":
        return [{ ...base, type: "bar", marker: { color: colour } }];
      case "waterfall": {
        const last = series.y.length - 1;
        return [{
          ...base, type: "waterfall", measure: series.y.map((_, i) => (i < last ? "relative" : "total")),
          hoverinfo: "skip",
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
          { ...base, mode: "lines", line: { width: 0 } },
          { ...base, [across]: series.high, mode: "lines", line: { width: 0 }, fill: "tonext" + across, fillcolor: "rgba(0,114,178,0.16)" },
        ];
      case "dashed":
        return [{ ...base, mode: "lines", line: { color: "#52606d", width: 1.5, dash: "dash" } }];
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

  // A waterfall's amounts stand in a column beside the bars, where no size of figure can run into another label.
  function amounts(plot, size) {
    const [series] = plot.series;
    if (series.kind !== "waterfall") return { annotations: [], room: 0 };
    const digits = Number(plot.y.hover.match(/\.(\d)/)[1]);
    const form = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "exceptZero" };
    const texts = series.y.map((value) => value?.toLocaleString("en-US", form).replace("-", "−") ?? "");
    const room = (1 + Math.max(...texts.map((text) => text.length))) * size * LETTER;
    const place = { xref: "paper", x: 1, xanchor: "right", xshift: room + 4, showarrow: false };
    return { annotations: texts.map((text, y) => ({ ...place, text, y })), room };
  }

  const largestOf = (plot, part) => Math.max(0, ...plot.series.flatMap((series) => series[part]).map((value) => Math.abs(value) || 0));

  // The width of the longest figure on an axis, with a little air.
  function figureWidth(plot, part, size) {
    const letters = Math.round(largestOf(plot, part) * (plot[part].percent ? 100 : 1)).toLocaleString("en-US").length;
    return (Math.max(3, letters) + 2) * size * LETTER;
  }

  function swatch(trace) {
    const element = document.createElement("i");
    if (trace.type === "bar" || trace.fill) element.style.background = trace.fillcolor ?? trace.marker.color;
    else if (trace.line) Object.assign(element.style, { height: 0, borderTop: `3px ${LINES[trace.line.dash]} ${trace.line.color}` });
    else [element.textContent, element.style.color] = [MARKS[trace.marker.symbol], trace.marker.color];
    return element;
  }

  // The legend is ordinary text, which wraps. That of plotly.js scrolls, or covers the plot, when it lacks room.
  function legendOf(drawn, canvas) {
    const legend = Object.assign(document.createElement("div"), { className: "key" });
    const named = drawn.filter((own) => own[0].name);
    for (const own of named.length > 1 ? named : []) {
      const entry = Object.assign(document.createElement("button"), { type: "button", ariaPressed: "true" });
      entry.append(swatch(own.at(-1)), own[0].name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&"));
      const indices = own.map((trace) => drawn.flat().indexOf(trace));
      entry.onclick = () => {
        const visible = entry.ariaPressed !== "true";
        entry.ariaPressed = visible;
        Plotly.restyle(canvas, { visible }, indices);
      };
      legend.append(entry);
    }
    return legend;
  }

  return function drawChart(element, forPrint = false) {
    const width = forPrint ? PRINT_WIDTH : element.clientWidth;
    if (!width || element.dataset.drawn === String(width)) return;
    element.dataset.drawn = width;
    const plot = JSON.parse(element.dataset.plot);
    const labels = [...new Set(plot.series.flatMap((series) => series.x))];
    const size = forPrint ? 9 : 12;
    const longest = forPrint || width < 400 ? 26 : 32;
    const along = axis(plot.x, labels, longest, size);
    const across = axis(plot.y, [], 0, size);
    const widest = Math.max(...labels.map((label) => String(label).length));
    const { annotations, room } = amounts(plot, size);
    const beside = plot.horizontal ? Math.min(widest, longest) * size * LETTER : figureWidth(plot, "y", size);
    const free = Math.max(60, width - beside - room - 36);
    if (plot.x.type === "category" && !plot.horizontal && widest <= 8) {
      // Short labels in order, such as years, are easier to read upright with some left out than all slanted.
      Object.assign(along, { tickangle: 0, dtick: Math.ceil((labels.length * (widest + 1) * size * LETTER) / free) });
    }
    if (plot.ordered) across.rangemode = "tozero";
    const [level, part] = plot.horizontal ? [across, "y"] : [along, "x"];
    let overhang = 16; // of the last tick's label, which is centred on the end of the axis
    if (plot[part].type === "linear") {
      const each = figureWidth(plot, part, size);
      // Where four figures in millions cannot stand side by side in full, they read 2M or 2B.
      if (free < 4 * each && largestOf(plot, part) >= 1e6) Object.assign(level, { nticks: 4, tickformat: "", exponentformat: "B" });
      else [level.nticks, overhang] = [Math.max(3, Math.min(8, Math.floor(free / each))), Math.max(16, each / 2 - size / 2)];
    }
    if (level.title.text.length * size * LETTER > free + 32) level.title.text = level.title.text.replace(" (", "<br>(");
    const height = (forPrint ? 0.78 : 1) * (plot.horizontal ? Math.max(180, 60 + labels.length * 22) : 250);
    const drawn = plot.series.map((series, index) => traces(plot, series, index));
    const canvas = document.createElement("div");
    if (element.lastChild) Plotly.purge(element.lastChild);
    element.replaceChildren(legendOf(drawn, canvas), canvas);
    Plotly.newPlot(
      canvas,
      drawn.flat(),
      {
        width, height, annotations, showlegend: false,
        xaxis: plot.horizontal ? across : along,
        yaxis: plot.horizontal ? { ...along, autorange: "reversed", dtick: 1, ticklabelstandoff: 4 } : across,
        barmode: plot.stacked ? "relative" : "group",
        hovermode: "closest", bargap: 0.3,
        font: { family: getComputedStyle(document.body).fontFamily, size, color: INK },
        margin: { l: 8, r: Math.max(overhang, 16 + room), t: 8, b: 8 },
        paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)",
      },
      { displayModeBar: false },
    );
  };
})();
