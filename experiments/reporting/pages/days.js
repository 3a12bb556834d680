// A plan over several days. One day of it, and the loads over all, are drawn as plans of a single day.

function oneDayOf(report, plan, number) {
  const routes = plan.routes.filter((route) => route.day === number);
  const vehicles = [...report.vehicles];
  for (const { vehicle, team, start, end, shift } of routes) {
    const names = team.length ? `: ${team.map((person) => report.staff[person].id).join(", ")}` : "";
    vehicles[vehicle] = { id: report.vehicles[vehicle].id + names, start, end, shift };
  }
  const served = new Set(plan.routes.flatMap((route) => route.visits));
  return [{ ...report, vehicles }, { ...plan, routes, served }];
}

function totalsOf(report, plan) {
  const routes = report.staff.map((_, vehicle) => ({ vehicle, visits: [], legs: [] }));
  for (const route of plan.routes) {
    for (const person of route.team.length ? route.team : [route.vehicle]) {
      routes[person].visits.push(...route.visits);
      routes[person].legs.push(...route.legs);
    }
  }
  const vehicles = report.staff.map(({ id, minutes }) => ({ id, shift: [0, minutes] }));
  return [{ ...report, vehicles }, { routes: routes.filter((route) => route.visits.length || routes.length <= 50) }];
}

function drawDays(element, report, plan, onChosen) {
  const days = Array.from({ length: report.days }, (_, index) => index + 1);
  const routes = days.map((number) => plan.routes.filter((route) => route.day === number));
  const bars = {
    type: "bar", x: days, y: routes.map((group) => sum(group.map((route) => route.visits.length))), hoverinfo: "text",
    hovertext: routes.map((group, index) => `day ${days[index]}, routes: ${group.length}`),
  };
  draw(element, [bars], { title: { text: "Stops on each day" }, height: 220, xaxis: { dtick: Math.ceil(report.days / 31) } });
  element.removeAllListeners("plotly_click");
  element.on("plotly_click", ({ points }) => onChosen(points[0].x));
}

function showCalendars(parent, report, plan) {
  const stops = report.visits.map(() => []);
  for (const route of plan.routes) route.visits.forEach((visit) => stops[visit].push(route));
  const who = (route) => (route.team.length ? route.team.map((person) => report.staff[person].id) : [report.vehicles[route.vehicle].id]);
  const rows = stops.flatMap((group, visit) =>
    group.length ? [[report.visits[visit].id, group.map((route) => route.day).join(", "), [...new Set(group.flatMap(who))].join(", ")]] : []);
  const details = add(parent, "details", { id: "calendars" });
  add(details, "summary", {}, "The days of each visit");
  addTable(details, ["visit", "days", "by"], rows, 3);
}

// Returns the function that shows a plan, on the day that is chosen.
function daysViewer(parent, report, { map, loads, timeline, rooms }) {
  const overview = add(parent, "div", { id: "days" });
  const labels = Array.from({ length: report.days }, (_, index) => String(index + 1));
  const choice = addSelect(add(parent, "div", { className: "controls" }), "Day", labels, (index) => showDayOf(index + 1), "day");
  let shown;

  function showDayOf(number) {
    choice.selectedIndex = number - 1;
    const thatDay = oneDayOf(report, shown, number);
    drawRoutes(map, ...thatDay);
    drawTimeline(timeline, ...thatDay);
    drawRooms(rooms, ...thatDay);
  }
  return (plan) => {
    const number = shown ? choice.selectedIndex + 1 : plan.today ?? plan.routes[0]?.day ?? 1;
    shown = plan;
    drawDays(overview, report, plan, showDayOf);
    drawLoads(loads, ...totalsOf(report, plan), "Load per person, over all days");
    showDayOf(number);
  };
}
