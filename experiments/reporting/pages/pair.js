// The plan that is shown, beside another.

// Returns the function that takes the index of the plan that is shown.
function pairViewer(report) {
  const section = addSection("Two plans side by side", "", "pair");
  document.getElementById("plan").after(section);
  let shown;
  const labels = ["no other plan", ...report.plans.map((plan) => plan.label)];
  const choice = addSelect(add(section, "div", { className: "controls" }), "Compare the plan above with", labels, redraw, "other");
  const [table, grid] = [add(section, "div"), add(section, "div", { className: "figures halves" })];

  function redraw() {
    [...grid.children].forEach((cell) => Plotly.purge(cell));
    [table, grid].forEach((parent) => parent.replaceChildren());
    if (choice.selectedIndex === 0) return;
    const [one, other] = [report.plans[shown], report.plans[choice.selectedIndex - 1]];
    const names = [...new Set([...one.objectives, ...Object.keys(one.measures)])].filter((name) => name in other.measures);
    const rows = names.map((name) => {
      const [first, second] = [one.measures[name], other.measures[name]];
      return [withUnit(report, name), number(first), number(second), `${second > first ? "+" : ""}${number(second - first)}`];
    });
    addTable(table, ["measure", one.label, other.label, "difference"], rows, 1);
    const [left, right] = [one, other].map((plan) => drawings(report, plan));
    const inRows = left.flatMap((drawing, row) => [drawing, right[row] ?? (() => {})]);
    inRows.map((drawing) => [drawing, add(grid, "div")]).forEach(([drawing, cell]) => drawing(cell));
  }
  return (index) => {
    shown = index;
    redraw();
  };
}

// A function for each figure of the plan, which draws it into an element.
function drawings(report, plan) {
  if (report.has_views) return plan.figures.map((figure) => (cell) => draw(cell, figure.data, figure.layout));
  if (report.days) return [(cell) => drawLoads(cell, ...totalsOf(report, plan), "Load per person, over all days")];
  return [drawRoutes, drawLoads, drawTimeline].map((drawing) => (cell) => drawing(cell, report, plan));
}
