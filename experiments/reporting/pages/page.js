"use strict";
// Users' text enters the page only as text nodes, and plotly's figures only through `plain`.
// `report` is the problem with its plans, from run_page.py.

const COLOURS = ["#1f6fb2", "#e8871e", "#2e9e6b", "#8e5bb5", "#17a2b8", "#8c564b", "#d96aa7", "#9aa11f", "#34495e", "#c9a227"];
const ALARM = "#c62828";
const FAINT = "#d3d9e0";

const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
// toLocaleString would make a format for each call. A ratio such as 0.004 needs more decimals.
const [coarse, fine] = [{ maximumFractionDigits: 2 }, { maximumSignificantDigits: 3 }].map((digits) => new Intl.NumberFormat("en", digits));
const number = (value) => (Math.abs(value) < 1 && Math.abs(value) > 1e-6 ? fine : coarse).format(value);
const amount = (report, name, value) => `${number(value)} ${report.units[name] ?? ""}`.trim();
const withUnit = (report, name) => (report.units[name] ? `${name} (${report.units[name]})` : name);

function add(parent, tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  parent.append(element);
  return element;
}

function addSection(title, note, id = "") {
  const section = add(document.querySelector("main"), "section", { id });
  add(section, "h2", {}, title);
  if (note) add(section, "p", {}, note);
  return section;
}

function addTable(parent, header, rows, textColumns) {
  const table = add(add(parent, "div", { className: "scroll" }), "table");
  [header, ...rows].forEach((cells, index) => {
    const row = add(table, "tr");
    cells.forEach((cell, column) => add(row, index ? "td" : "th", { className: column < textColumns ? "text" : "" }, cell));
  });
}

function addSelect(parent, label, options, onChange, id = "") {
  const select = add(add(parent, "label", {}, label), "select", { id, onchange: () => onChange(select.selectedIndex) });
  options.forEach((option) => add(select, "option", {}, option));
  return select;
}

function draw(element, data, layout) {
  const axis = (options) => ({ automargin: true, gridcolor: "#edf0f3", zeroline: false, ...options });
  const whole = {
    height: 340,
    colorway: COLOURS,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2733" },
    margin: { l: 50, r: 16, t: layout.title?.text ? 36 : 14, b: 44 },
    hovermode: "closest",
    ...layout,
    title: { x: 0, xref: "paper", font: { size: 14 }, ...layout.title },
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
  };
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.react(element, data, whole, { responsive: true, displaylogo: false, modeBarButtons: buttons, toImageButtonOptions: { format: "svg", filename: element.id || "figure" } });
}

function showSection({ title, note, header, rows, figures, text_columns: textColumns }) {
  const section = addSection(title, note);
  if (rows.length) addTable(section, header, rows, textColumns);
  const grid = add(section, "div", { className: "figures" });
  const cells = figures.map(() => add(grid, "div")); // all first, so that each is drawn at its final width
  figures.forEach((figure, index) => draw(cells[index], figure.data, figure.layout));
}

function showPage({ title, subtitle, sections, report }) {
  document.title = `${title} - Equiroute`;
  const header = add(document.querySelector("main"), "header");
  add(header, "h1", {}, title);
  add(header, "p", {}, subtitle);
  if (report) showPlans(report);
  sections.forEach(showSection);
  document.body.dataset.ready = "true";
}

function showPlans(report) {
  let viewer;
  const mark = report.front.length ? showFront(report, (index) => viewer(index)) : () => {};
  let compare = () => {};
  viewer = (report.has_views ? figureViewer : planViewer)(report, (index) => (mark(index), compare(index)));
  if (report.plans.length > 1) compare = pairViewer(report);
  viewer(report.opening);
}
