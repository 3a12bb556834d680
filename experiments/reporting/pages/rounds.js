// For a day with a clock: what is left out, what has changed, and a sheet for each person to print.

const DAY = 24 * 60;
const twoDigits = (value) => String(value).padStart(2, "0");

function timeOfDay(minutes) {
  const whole = Math.floor(minutes + 0.5) % DAY;
  return `${twoDigits(Math.floor(whole / 60))}:${twoDigits(whole % 60)}`;
}

const when = (report, time) => (report.clock ? timeOfDay(time) : number(time));

function timeAxis(report, plan) {
  if (!report.clock) return { title: { text: "minutes" } };
  const ends = plan.routes.flatMap((route) => [...report.vehicles[route.vehicle].shift, ...route.starts]);
  const times = ends.filter((time) => time !== null);
  const [first, last] = [Math.min, Math.max].map((pick) => times.reduce((one, other) => pick(one, other), times[0] ?? 0));
  const step = 60 * Math.max(1, Math.ceil((last - first) / (24 * 60)));
  const tickvals = [];
  for (let time = Math.floor(first / step) * step; time <= last + step; time += step) tickvals.push(time);
  return { tickvals, ticktext: tickvals.map(timeOfDay) };
}

function showNews(parent, report, plan) {
  parent.replaceChildren();
  if (report.clock && plan.unserved.length) {
    add(parent, "h3", {}, `Not served: ${plan.unserved.length}`);
    addTable(add(parent, "div", { id: "unserved", className: "wraps" }), ["visit", "reason"], plan.unserved, 2);
  }
  if (plan.changes.length) {
    const side = (staff, start, number) => (start === null ? "" : `${staff.join(" and ")}${number ? ` on day ${number}` : ""} at ${when(report, start)}`);
    const rows = plan.changes.map((change) => [change.visit, change.kind, side(change.old_vehicles, change.old_start, change.old_day), side(change.vehicles, change.start, change.day)]);
    add(parent, "h3", {}, `Changes: ${rows.length}`);
    addTable(add(parent, "div", { id: "changes" }), ["visit", "change", "before", "now"], rows, 4);
  }
}

const SHEET_COLUMNS = ["Time", "Visit", "Client", "Address", "Start between", "Care", "With", "Notes", "Travel"];
const titleOf = (vehicle) => [vehicle.id, vehicle.name].filter(Boolean).join(" · ");

function sheetRows(report, route, teams) {
  const vehicle = report.vehicles[route.vehicle];
  const span = (start, length) => `${timeOfDay(start)} – ${timeOfDay(start + length)}`;
  const rows = [{ Time: timeOfDay(route.leaves[0]), Visit: "leave" }];
  let leg = 0;
  const addPauses = (after) => route.pauses.filter((pause) => pause.after === after).forEach((pause) => {
    rows.push({ Time: span(pause.start, pause.duration), Visit: pause.kind });
    leg += 1;
  });
  route.visits.forEach((index, stop) => {
    addPauses(stop);
    const visit = report.visits[index];
    rows.push({
      Time: span(route.starts[stop], visit.duration), Visit: visit.id, Client: [visit.client, visit.name].filter(Boolean).join(" · "),
      Address: report.places.addresses[route.places[stop]], "Start between": visit.windows.map(([from, to]) => span(from, to - from)).join(", "),
      Care: visit.skills.join(", "), Notes: visit.note, Travel: `${Math.round(route.legs[leg++])} min`,
      With: teams.get(index).filter((other) => other !== vehicle).map(titleOf).join(", "),
    });
  });
  addPauses(route.visits.length);
  const back = { Time: timeOfDay(route.leaves[leg] + route.legs[leg]), Visit: "back", Travel: `${Math.round(route.legs[leg])} min` };
  return vehicle.end === null ? rows : [...rows, back];
}

function showSheets(parent, report, plan) {
  parent.replaceChildren();
  const teams = new Map(report.visits.map((_, index) => [index, []]));
  plan.routes.forEach((route) => route.visits.forEach((index) => teams.get(index).push(report.vehicles[route.vehicle])));
  for (const route of plan.routes.filter(({ visits }) => visits.length)) {
    const [vehicle, rows] = [report.vehicles[route.vehicle], sheetRows(report, route, teams)];
    const sheet = add(parent, "article", { className: "sheet wraps" });
    const shift = vehicle.shift[1] === null ? "" : `shift ${vehicle.shift.map(timeOfDay).join(" – ")}`;
    const date = report.clock.date && new Date(Date.parse(report.clock.date) + 60000 * vehicle.shift[0]).toISOString().slice(0, 10);
    add(sheet, "h3", {}, titleOf(vehicle));
    add(sheet, "p", {}, [date, shift, `${route.visits.length} ${route.visits.length > 1 ? "visits" : "visit"}`].filter(Boolean).join(" · "));
    const header = SHEET_COLUMNS.filter((name) => rows.some((row) => row[name]));
    addTable(sheet, header, rows.map((row) => header.map((name) => row[name] ?? "")), header.length - 1);
  }
}

// Returns the function that shows a plan's sheets.
function sheetViewer(report) {
  if (!report.clock) return () => {};
  const section = addSection("Rounds", "Printing gives each person a page of their own, and nothing else.", "rounds");
  add(section, "button", { onclick: () => print() }, "Print");
  const sheets = add(section, "div");
  return (plan) => showSheets(sheets, report, plan);
}
