// Who is aboard when, for the timeline.

// The times at which a route has anyone aboard, and the lines that the hover texts of its rides' ends gain.
function ridesOf(report, route, rideFrom) {
  const starts = new Map(route.visits.map((visit, stop) => [visit, route.starts[stop]]));
  const [spans, notes] = [[], new Map()];
  for (const { pickup, delivery, needs, limit } of route.visits.flatMap((visit) => rideFrom.get(visit) ?? [])) {
    if (!starts.has(delivery)) continue;
    const [from, to] = [starts.get(pickup) + report.visits[pickup].duration, starts.get(delivery)];
    const ride = `ride of ${number(to - from)} minutes${limit === null ? "" : `, at most ${number(limit)}`}`;
    notes.set(pickup, [`pickup for ${plain(report.visits[delivery].id)}`, ride, ...needs]);
    notes.set(delivery, [`delivery from ${plain(report.visits[pickup].id)}`, ride, ...needs]);
    spans.push([from, to]);
  }
  const aboard = [];
  for (const [from, to] of spans.sort((one, other) => one[0] - other[0])) {
    if (aboard.length && from <= aboard.at(-1)[1]) aboard.at(-1)[1] = Math.max(to, aboard.at(-1)[1]);
    else aboard.push([from, to]);
  }
  return { aboard, notes: (visit) => notes.get(visit) ?? [] };
}
