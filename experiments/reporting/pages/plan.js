// One plan at a time: its figures, routes, timeline and loads.

const ROW_HEIGHT = 26;
const TALLEST = 900;
const MOST_IN_LEGEND = 12;

const colourOf = (route) => COLOURS[route.vehicle % COLOURS.length];

function stopName(report, visit, place) {
  const name = `${plain(visit.id)} at ${plain(visit.client)}`;
  if (!visit.has_choice) return name;
  return `${name}, in ${plain(report.places.ids[place])}${place === visit.place ? "" : " (not the preferred place)"}`;
}

// The section for one plan, and the list from which it is chosen.
function addPlanSection(report, show) {
  const section = addSection("Plan", "", "plan");
  const labels = report.plans.map((plan) => plan.label);
  const controls = add(section, "div", { className: "controls" });
  const choice = addSelect(controls, "Show", labels, show, "choice");
  add(controls, "button", { id: "download", onclick: () => downloadPlan(report, choice.selectedIndex) }, "Download this plan");
  return [section, choice];
}

async function downloadPlan(report, index) {
  const packed = new Blob([Uint8Array.from(atob(report.files[index]), (letter) => letter.charCodeAt(0))]);
  const file = await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).blob();
  const download = index < report.front.length ? `point-${index + 1}.json` : "plan.json";
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download }).click();
}

// Returns the function that shows a plan, given its index.
function planViewer(report, onShown) {
  const [section, choice] = addPlanSection(report, show);
  const summary = add(section, "div");
  const news = add(section, "div");
  const overview = add(section, "div");
  const grid = add(section, "div", { className: "figures" });
  const [map, loads] = ["routes", "loads"].map((id) => add(grid, "div", { id }));
  const timeline = add(section, "div", { id: "timeline" });
  const rooms = add(section, "div", { id: "rooms", className: "figures" });
  const details = add(section, "div");
  const showRounds = sheetViewer(report);
  const showDays = report.days && daysViewer(overview, report, { map, loads, timeline, rooms });

  function show(index) {
    const plan = report.plans[index];
    choice.selectedIndex = index;
    showSummary(summary, report, plan);
    showNews(news, report, plan);
    showRounds(plan);
    if (showDays) {
      showDays(plan);
    } else {
      drawRoutes(map, report, plan);
      drawLoads(loads, report, plan);
      drawTimeline(timeline, report, plan);
      drawRooms(rooms, report, plan);
    }
    showDetails(details, report, plan);
    onShown(index);
  }
  return show;
}

function showSummary(parent, report, plan) {
  parent.replaceChildren();
  plan.faults.forEach((fault) => add(parent, "p", { className: "alarm" }, fault));
  const cards = add(parent, "div", { className: "cards" });
  for (const name of plan.objectives) {
    const card = add(cards, "div", { className: "card" });
    add(card, "b", {}, amount(report, name, plan.measures[name]));
    const least = Math.min(...report.plans.map((other) => other.measures[name] ?? Infinity));
    const over = plan.measures[name] - least;
    const price = least ? `${number((100 * over) / Math.abs(least))}%` : number(over);
    card.append(`${name}: ${report.meanings[name]}`);
    if (report.plans.length > 1) add(card, "div", {}, over > 0 ? `${price} over the least found` : "the least found");
  }
  if (plan.idle_not_drawn) add(parent, "p", {}, `The charts leave out ${number(plan.idle_not_drawn)} of the idle vehicles.`);
}

function showDetails(parent, report, plan) {
  parent.replaceChildren();
  const fold = (title, header, rows, textColumns) => {
    const details = add(parent, "details");
    add(details, "summary", {}, title);
    addTable(details, header, rows, textColumns);
  };
  const measures = Object.entries(plan.measures).map(([name, value]) => [name, report.meanings[name], report.units[name], number(value)]);
  fold("All measures", ["measure", "meaning", "unit", "value"], measures, 3);
  if (plan.unserved.length && !report.clock) fold(`Visits left out: ${plan.unserved.length}`, ["visit", "reason"], plan.unserved, 2);
  if (report.days) showCalendars(parent, report, plan);
}

function drawRoutes(element, report, plan) {
  const { x, y } = report.places;
  if (!x.length) return;
  const at = (places) => ({ x: places.map((place) => x[place]), y: places.map((place) => y[place]) });
  const used = plan.routes.filter((route) => route.visits.length);
  const traces = used.map((route) => {
    const vehicle = report.vehicles[route.vehicle];
    const visits = route.visits.map((visit) => report.visits[visit]);
    const places = [vehicle.start, ...route.places, ...(vehicle.end === null ? [] : [vehicle.end])];
    const names = visits.map((visit, stop) => stopName(report, visit, route.places[stop]));
    for (const { after, place } of route.pauses.filter((pause) => pause.kind === "handover").reverse()) {
      places.splice(after + 1, 0, place);
      names.splice(after, 0, "handover");
    }
    return {
      ...at(places), name: plain(vehicle.id), hovertext: ["", ...names, ""], hoverinfo: "text+name", mode: "lines+markers",
      line: { color: colourOf(route), width: 1.5 }, marker: { size: report.visits.length > 300 ? 3 : 6 },
    };
  });
  const marks = (name, places, marker) => ({ ...at(places), name, mode: "markers", marker, hoverinfo: "name" });
  const served = plan.served ?? new Set(used.flatMap((route) => route.visits));
  const out = report.visits.filter((_, visit) => !served.has(visit)).map((visit) => visit.place);
  const bases = [...new Set(report.vehicles.map((vehicle) => vehicle.start))];
  traces.push(marks("base", bases, { symbol: "square", size: 11, color: "#1d2733" }));
  if (out.length) traces.push(marks("left out", out, { symbol: "x", size: 8, color: ALARM }));
  draw(element, traces, {
    title: { text: report.places.are_given ? "Routes" : "Routes, laid out by travel time" }, height: 400,
    showlegend: used.length <= MOST_IN_LEGEND, xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" },
    margin: { l: 4, r: 4, t: 36, b: 4 },
  });
}

// Rows are numbered, since plotly would merge or misread ids that look like numbers or dates.
function personAxis(report, routes, height) {
  const step = Math.ceil((14 * routes.length) / (height - 90));
  const rows = routes.map((_, row) => row).filter((row) => row % step === 0);
  const shortened = (id) => (id.length > 24 ? `${id.slice(0, 23)}…` : id);
  const ticktext = rows.map((row) => plain(shortened(report.vehicles[routes[row].vehicle].id)));
  return { tickvals: rows, ticktext, range: [routes.length - 0.5, -0.5], showgrid: false };
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const LEGEND = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", traceorder: "normal" };

function drawLoads(element, report, plan, title = "Load per person") {
  const loads = plan.routes.map((route) => {
    const [service, travel] = [sum(route.visits.map((visit) => report.visits[visit].duration)), sum(route.legs)];
    const [opens, closes] = report.vehicles[route.vehicle].shift;
    return { ...route, service, travel, shift: closes === null ? null : closes - opens };
  });
  const allHaveShifts = loads.every((load) => load.shift);
  const rank = (load) => (load.service + load.travel) / (allHaveShifts ? load.shift : 1);
  loads.sort((one, other) => rank(other) - rank(one));
  const y = loads.map((_, row) => row);
  const bars = (name, color) => ({
    type: "bar", orientation: "h", name, y, x: loads.map((load) => load[name]), marker: { color }, hoverinfo: "text",
    hovertext: loads.map((load) => `${plain(report.vehicles[load.vehicle].id)}: ${number(load[name])} ${name}`),
  });
  const shares = loads.map((load) => (load.shift ? ` ${((100 * (load.service + load.travel)) / load.shift).toFixed(1)}%` : ""));
  const longest = Math.max(1, ...loads.map((load) => Math.max(load.shift ?? 0, load.service + load.travel)));
  const ends = {
    name: "shift", y, x: loads.map((load) => load.shift), mode: loads.length > 25 ? "markers" : "markers+text", text: shares,
    textposition: "middle right", hoverinfo: "x", marker: { symbol: "line-ns-open", size: 12, color: "#1d2733" },
  };
  draw(element, [bars("service", COLOURS[0]), bars("travel", "#a9c7e2"), ends], {
    title: { text: title }, height: 400, barmode: "stack", legend: LEGEND,
    xaxis: { title: { text: "minutes" }, range: [0, 1.12 * longest] }, yaxis: personAxis(report, loads, 400),
  });
}

function drawTimeline(element, report, plan) {
  const bars = (name, color, width) => ({
    type: "bar", orientation: "h", name, width, x: [], y: [], base: [], hovertext: [], text: [], hoverinfo: "text",
    marker: { color, line: { color: "white", width: report.visits.length > 400 ? 0 : 1 } },
    textposition: "inside", insidetextanchor: "middle", textangle: 0, textfont: { size: 10, color: "white" },
  });
  const traces = [
    bars("shift", "#f0f2f5", 0.9), bars("somebody aboard", "#f6d9a8", 0.7), bars("travel", "#a9c7e2", 0.35),
    bars("break", COLOURS[2], 0.8), bars("visit", COLOURS[0], 0.8), bars("late visit", ALARM, 0.8),
  ];
  const [shifts, aboard, travel, breaks, visits, late] = traces;
  const handovers = { name: "handover", x: [], y: [], hovertext: [], hoverinfo: "text", mode: "markers", marker: { symbol: "diamond", size: 9, color: "#1d2733" } };
  const put = (trace, row, from, length, hover, text = "") => {
    Object.entries({ y: row, base: from, x: length, hovertext: hover, text }).forEach(([key, value]) => trace[key].push(value));
  };
  const ties = tiesOf(report, plan);
  const rideFrom = new Map(report.rides.map((ride) => [ride.pickup, ride]));
  plan.routes.forEach((route, row) => {
    const vehicle = report.vehicles[route.vehicle];
    const [opens, closes] = vehicle.shift;
    if (closes !== null) put(shifts, row, opens, closes - opens, plain(vehicle.id));
    route.legs.forEach((leg, index) => put(travel, row, route.leaves[index], leg, `${number(leg)} minutes of travel`));
    const rides = ridesOf(report, route, rideFrom);
    rides.aboard.forEach(([from, to]) => put(aboard, row, from, to - from, `somebody aboard, ${when(report, from)} to ${when(report, to)}`));
    for (const { kind, start, duration } of route.pauses) {
      if (kind === "break") put(breaks, row, start, duration, `break, ${when(report, start)} to ${when(report, start + duration)}`);
      else Object.entries({ x: start, y: row, hovertext: `handover at ${when(report, start)}<br>attendant: ${route.attended.join(" and ") || "none"}` })
        .forEach(([key, value]) => handovers[key].push(value));
    }
    route.visits.forEach((index, stop) => {
      const [visit, start] = [report.visits[index], route.starts[stop]];
      const lateness = visit.deadline === null ? 0 : start - visit.deadline;
      const span = `${when(report, start)} to ${when(report, start + visit.duration)}${lateness > 0 ? `, ${number(lateness)} late` : ""}`;
      const hover = [stopName(report, visit, route.places[stop]), span, ...rides.notes(index), ...ties.notes(index)].join("<br>");
      put(lateness > 0 ? late : visits, row, start, visit.duration, hover, report.visits.length > 400 ? "" : plain(visit.client));
    });
  });
  const height = Math.min(TALLEST, 100 + ROW_HEIGHT * plan.routes.length);
  draw(element, [...traces, handovers, ...ties.traces].filter((trace) => trace.x.length), {
    title: { text: "Timeline" }, height, barmode: "overlay", legend: LEGEND, uniformtext: { mode: "hide", minsize: 9 },
    xaxis: timeAxis(report, plan), yaxis: personAxis(report, plan.routes, height),
  });
}
