// What ties routes together: teams and links in the timeline, and how full the rooms are.

const MOST_NOTES = 8; // in one hover text
const MOST_ROOMS = 6;

// For each visit that is served, its stops from the top row down.
function stopsByVisit(plan) {
  const stops = new Map();
  plan.routes.forEach((route, row) => route.visits.forEach((visit, stop) => {
    if (!stops.has(visit)) stops.set(visit, []);
    stops.get(visit).push({ row, vehicle: route.vehicle, start: route.starts[stop], place: route.places[stop] });
  }));
  return stops;
}

// The timeline's connectors, and the lines that each visit's hover text gains.
function tiesOf(report, plan) {
  const connectors = (name, color, symbol, dash) => ({
    name, x: [], y: [], mode: "lines+markers", hoverinfo: "skip", line: { color, dash, width: 1.3 }, marker: { color, symbol, size: 7 },
  });
  const [teams, links] = [connectors("team", "#1d2733", "square", "solid"), connectors("link", COLOURS[1], "circle", "dot")];
  const join = (trace, points) => {
    trace.x.push(...points.map(([time]) => time), null);
    trace.y.push(...points.map(([, row]) => row), null);
  };
  const [stops, notes] = [stopsByVisit(plan), report.visits.map(() => [])];
  for (const [visit, team] of stops) {
    if (team.length < 2) continue;
    join(teams, team.map((stop) => [stop.start, stop.row]));
    notes[visit].push(`team: ${team.map((stop) => plain(report.vehicles[stop.vehicle].id)).join(", ")}`);
  }
  for (const { first, second, follows, rule } of report.links) {
    const note = `link from ${plain(report.visits[first].id)} to ${plain(report.visits[second].id)}: ${rule}`;
    [first, second].forEach((visit) => notes[visit].push(note));
    const [from, to] = [first, second].map((visit) => stops.get(visit)?.[0]);
    if (from && to) join(links, [[from.start + (follows ? report.visits[first].duration : 0), from.row], [to.start, to.row]]);
  }
  const shortened = (lines) => (lines.length > MOST_NOTES ? [...lines.slice(0, MOST_NOTES), `and ${lines.length - MOST_NOTES} more`] : lines);
  return { traces: [teams, links], notes: (visit) => shortened(notes[visit]) };
}

// The rooms that are most used for their size. A visit counts once, however many people make it.
function drawRooms(parent, report, plan) {
  [...parent.children].forEach((cell) => Plotly.purge(cell));
  parent.replaceChildren();
  const rooms = new Map(report.rooms.map((room) => [room.place, { ...room, changes: new Map(), use: 0 }]));
  let [opens, closes] = [Infinity, 0];
  for (const [visit, [{ start, place }]] of stopsByVisit(plan)) {
    const [room, { duration }] = [rooms.get(place), report.visits[visit]];
    [opens, closes] = [Math.min(opens, start), Math.max(closes, start + duration)];
    if (!room) continue;
    room.use += duration / room.capacity;
    for (const [time, step] of [[start, 1], [start + duration, -1]]) {
      const moment = Math.round(time * 100) / 100; // starts are rounded, and one visit may start as another ends
      room.changes.set(moment, (room.changes.get(moment) ?? 0) + step);
    }
  }
  const shown = opens > closes ? [] : [...rooms.values()].sort((one, other) => other.use - one.use).slice(0, MOST_ROOMS);
  const cells = shown.map(() => add(parent, "div"));
  shown.forEach(({ place, capacity, changes }, index) => {
    const times = [...changes.keys()].sort((one, other) => one - other);
    let count = 0;
    const counts = times.map((time) => (count += changes.get(time)));
    const top = Math.max(capacity, ...counts);
    draw(cells[index], [
      { name: "under way", x: [opens, ...times, closes], y: [0, ...counts, 0], mode: "lines", fill: "tozeroy", line: { shape: "hv", width: 1.5 } },
      { name: "capacity", x: [opens, closes], y: [capacity, capacity], mode: "lines", line: { color: ALARM, dash: "dash", width: 1 } },
    ], {
      title: { text: `Visits in ${plain(report.places.ids[place])}` }, height: 200, legend: LEGEND,
      xaxis: { title: { text: "minutes" } }, yaxis: { range: [0, 1.1 * top], dtick: Math.ceil(top / 6) },
    });
  });
}
