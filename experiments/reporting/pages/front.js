// A front as a scatter and as parallel coordinates. Both are plain SVG, which can be clicked and needs no WebGL.

const CHOSEN = "#e8871e";
const DOTS_PER_STRETCH = 7; // unseen marks along each line, which take the clicks

// Returns the function that marks a plan as the chosen one. The front's plans come first among the report's.
function showFront(report, choose) {
  const names = report.plans[0].objectives;
  const points = report.front;
  const [least, most] = [Math.min, Math.max].map((pick) => names.map((_, axis) => pick(...points.map((point) => point[axis]))));
  const view = { report, names, points, least, most, knee: report.knee, meanings: report.meanings, limits: [...most], axes: [0, 1], chosen: -1 };

  const section = addSection("Trade-offs", `${report.front_note} Choose a point or a line to see its plan.`, "front");
  const controls = add(section, "div", { className: "controls" });
  addWeights(add(section, "div", { className: "controls", id: "weights" }), view, choose);
  const grid = add(section, "div", { className: "figures" });
  const [scatter, parallel] = ["scatter", "parallel"].map((id) => add(grid, "div", { id }));
  const redraw = () => {
    drawScatter(scatter, view);
    drawParallel(parallel, view);
  };
  (names.length > 2 ? ["across", "up"] : []).forEach((label, which) => {
    const onChange = (axis) => ((view.axes[which] = axis), redraw());
    addSelect(controls, label, names, onChange).selectedIndex = which;
  });
  names.forEach((name, axis) => {
    const label = add(controls, "label", {}, `${name} at most`);
    const slider = add(label, "input", { type: "range", min: 0, max: 1, step: 0.002, value: 1 });
    const shown = add(label, "output", {}, amount(report, name, most[axis]));
    slider.oninput = () => {
      view.limits[axis] = most[axis] - (1 - slider.value) * (most[axis] - least[axis]) + 1e-9;
      shown.value = amount(report, name, view.limits[axis]);
      redraw();
    };
  });
  redraw();
  [scatter, parallel].forEach((plot) => plot.on("plotly_click", (event) => choose(event.points[0].customdata)));
  return (index) => {
    view.chosen = index < points.length ? index : -1;
    redraw();
  };
}

// Each objective counts from 0 at its best point to 1 at its worst, so that weights need no units.
function addWeights(parent, view, choose) {
  const share = (row, axis) => (view.points[row][axis] - view.least[axis]) / (view.most[axis] - view.least[axis] || 1);
  const sliders = view.names.map((name) => add(add(parent, "label", {}, `weight of ${name}`), "input", { type: "range", value: 50 }));
  // The tiny weight settles a tie between points that differ only in an objective without weight.
  const score = (row) => sliders.reduce((total, slider, axis) => total + (Number(slider.value) + 1e-6) * share(row, axis), 0);
  for (const slider of sliders) {
    const shown = add(slider.parentElement, "output", {}, slider.value);
    slider.oninput = () => {
      shown.value = slider.value;
      const { within } = rowsOf(view);
      const best = within.reduce((one, other) => (score(other) < score(one) ? other : one), within[0]);
      if (best !== undefined && best !== view.chosen) choose(best);
    };
  }
}

function rowsOf(view) {
  const all = view.points.map((_, row) => row);
  const isWithin = (row) => view.points[row].every((value, axis) => value <= view.limits[axis]);
  return { within: all.filter(isWithin), beyond: all.filter((row) => !isWithin(row)), chosen: all.filter((row) => row === view.chosen) };
}

const describe = (view, row) => view.names.map((name, axis) => `${name} ${amount(view.report, name, view.points[row][axis])}`).join("<br>");

function drawScatter(element, view) {
  const { names, points, axes } = view;
  const { within, beyond, chosen } = rowsOf(view);
  const dots = (name, rows, marker, more) => ({
    name, mode: "markers", marker, customdata: rows, hoverinfo: "text", hovertext: rows.map((row) => describe(view, row)),
    x: rows.map((row) => points[row][axes[0]]), y: rows.map((row) => points[row][axes[1]]), showlegend: false, ...more,
  });
  const third = names.findIndex((_, axis) => !axes.includes(axis));
  const shade = third < 0 ? { color: COLOURS[0] } : {
    color: within.map((row) => points[row][third]), cmin: view.least[third], cmax: view.most[third], colorscale: "Viridis",
    colorbar: { title: { text: withUnit(view.report, names[third]) }, thickness: 12, outlinewidth: 0 },
  };
  const ring = { showlegend: true, hoverinfo: "skip" };
  const title = (axis) => ({ title: { text: `${withUnit(view.report, names[axis])}: ${plain(view.meanings[names[axis]])}` } });
  draw(element, [
    dots("beyond", beyond, { color: FAINT, size: 6 }, { hoverinfo: "skip" }),
    dots("plans", within, { size: 8, ...shade }),
    dots("knee", [view.knee], { symbol: "star-open", size: 15, color: ALARM, line: { width: 2 } }, ring),
    dots("shown below", chosen, { symbol: "circle-open", size: 22, color: CHOSEN, line: { width: 3 } }, ring),
  ], { height: 380, xaxis: title(axes[0]), yaxis: title(axes[1]), legend: LEGEND, uirevision: axes.join(), margin: { l: 50, r: 16, t: 30, b: 44 } });
}

function drawParallel(element, view) {
  const { names, points, least, most } = view;
  const { within, beyond, chosen } = rowsOf(view);
  const height = (row, axis) => (points[row][axis] - least[axis]) / (most[axis] - least[axis] || 1);
  const lines = (rows, color, width) => ({
    mode: "lines", hoverinfo: "skip", line: { color, width },
    x: rows.flatMap(() => [...names.keys(), null]), y: rows.flatMap((row) => [...names.map((_, axis) => height(row, axis)), null]),
  });
  const along = Array.from({ length: (names.length - 1) * DOTS_PER_STRETCH + 1 }, (_, step) => step / DOTS_PER_STRETCH);
  const between = (row, x) => height(row, Math.floor(x)) * (1 - (x % 1)) + height(row, Math.ceil(x)) * (x % 1);
  const each = (value) => within.flatMap((row) => along.map((x) => value(row, x)));
  const handles = {
    mode: "markers", marker: { size: 6, opacity: 0 }, hoverinfo: "text",
    x: each((_, x) => x), y: each(between), customdata: each((row) => row), hovertext: each((row) => describe(view, row)),
  };
  const label = (x, y, value, yanchor) => ({ x, y, text: number(value), yanchor, showarrow: false });
  draw(element, [
    lines(beyond, "#e9edf1", 1), lines(within, "rgba(31,111,178,0.3)", 1), handles, lines([view.knee], ALARM, 2), lines(chosen, CHOSEN, 3.5),
  ], {
    height: 380, showlegend: false, dragmode: false,
    xaxis: { tickvals: [...names.keys()], ticktext: names.map((name) => withUnit(view.report, name)), range: [-0.15, names.length - 0.85], showgrid: false, tickfont: { size: 14 } },
    yaxis: { visible: false, range: [-0.07, 1.07] },
    shapes: names.map((_, x) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, line: { color: "#5d6b7a", width: 1 } })),
    annotations: names.flatMap((_, x) => [label(x, 0, least[x], "top"), label(x, 1, most[x], "bottom")]),
  });
}
