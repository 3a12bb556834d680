// A plan of a family other than routing, whose figures come ready-made.

// Returns the function that shows a plan, given its index.
function figureViewer(day, onShown) {
  const section = addSection("Plan", "", "plan");
  const labels = day.plans.map((plan) => plan.label);
  const choice = addSelect(add(section, "div", { className: "controls" }), "Show", labels, show, "choice");
  const [summary, figures, details] = ["summary", "views", "details"].map((id) => add(section, "div", { id }));

  function show(index) {
    const plan = day.plans[index];
    choice.selectedIndex = index;
    showSummary(summary, day, plan);
    [...figures.children].forEach((figure) => Plotly.purge(figure));
    figures.replaceChildren();
    plan.figures.forEach((figure) => draw(add(figures, "div"), figure.data, figure.layout));
    details.replaceChildren();
    plan.tables.forEach(({ title, header, rows, text_columns: textColumns }, number) => {
      const fold = add(details, "details", { open: number === 0, className: "wraps" });
      add(fold, "summary", {}, title);
      addTable(fold, header, rows, textColumns);
    });
    onShown(index);
  }
  return show;
}
