// A plan of a family other than routing, whose figures come ready-made.

// Returns the function that shows a plan, given its index.
function figureViewer(report, onShown) {
  const [section, choice] = addPlanSection(report, show);
  const [summary, figures, details] = ["summary", "views", "details"].map((id) => add(section, "div", { id }));

  function show(index) {
    const plan = report.plans[index];
    choice.selectedIndex = index;
    showSummary(summary, report, plan);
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
