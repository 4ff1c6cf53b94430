/* One reader's own trip. Walks are straight lines, made longer, and any line that suits is taken. */
import { byId, element } from "./drawing.js";
import { tr } from "./words.js";

const WALK_DETOUR = 1.3;

/* The travel model's wait for a headway, by a rule that gives either its cost or its minutes. */
function waitFor(headway, [atStop, elsewhere, random, fade]) {
  const beyond = Math.max(headway - random, 0), fading = Math.min(beyond, fade);
  const away = beyond - fading + (fading * fading) / (2 * fade);
  return atStop * (headway - away) + elsewhere * away;
}

/* The rides from a stop to each other, with the lines that are worth taking together. */
function ridesFrom(calls, rules) {
  const options = new Map();
  for (const [[line, headway, stops, minutes], first] of calls) {
    for (let at = first + 1, ride = 0; at < stops.length; at++) {
      ride += minutes[at - 1];
      if (!options.has(stops[at])) options.set(stops[at], []);
      options.get(stops[at]).push({ line, headway, ride, via: () => stops.slice(first, at + 1) });
    }
  }
  return [...options].map(([to, lines]) => {
    const leg = { to, lines: new Set(), via: lines.sort((a, b) => a.ride - b.ride)[0].via, cost: Infinity };
    const names = [];
    let often = 0, riding = 0;
    for (const { line, headway, ride } of lines) {
      often += 1 / headway;
      riding += ride / headway;
      names.push(line);
      const cost = riding / often + waitFor(1 / often, rules.waiting);
      if (cost >= leg.cost) continue;
      Object.assign(leg, { cost, lines: new Set(names), minutes: riding / often, wait: waitFor(1 / often, rules.real_waiting) });
    }
    return leg;
  });
}

/* Return the legs of the trip that costs least, by Dijkstra's method. */
function findTrip({ stops, rules }, patterns, from, to) {
  const calls = stops.map(() => []), best = stops.map(() => ({ cost: Infinity })), open = new Set();
  for (const pattern of patterns) for (const [at, stop] of pattern[2].entries()) calls[stop].push([pattern, at]);
  const metres = (a, b) => WALK_DETOUR * 111200 * Math.hypot(a[0] - b[0], (a[1] - b[1]) * Math.cos(a[0] / 57.3));
  const walked = (trip, a, b) => {
    const minutes = (0.06 * metres(a, b)) / rules.walk_kmh;
    return { cost: trip.cost + rules.walk_weight * minutes, legs: [...trip.legs, { minutes, path: [a, b] }] };
  };
  const reach = (trip, place, limit) => {
    for (const [stop, at] of stops.entries()) {
      if (!calls[stop].length || metres(place, at) > limit) continue;
      const further = walked(trip, place, at);
      if (further.cost >= best[stop].cost) continue;
      best[stop] = further;
      open.add(stop);
    }
  };
  const start = { cost: 0, legs: [] }, alighted = stops.map(() => Infinity);
  let found = walked(start, from, to);
  reach(start, from, rules.max_walk_m);
  while (open.size) {
    const stop = [...open].reduce((a, b) => (best[a].cost <= best[b].cost ? a : b));
    open.delete(stop);
    for (const ride of best[stop].cost < found.cost ? ridesFrom(calls[stop], rules) : []) {
      const cost = best[stop].cost + ride.cost;
      if (cost >= Math.min(alighted[ride.to], found.cost)) continue;
      alighted[ride.to] = cost;
      const legs = [...best[stop].legs, { ...ride, from: stop, path: ride.via().map((at) => stops[at]) }];
      const whole = walked({ cost, legs }, stops[ride.to], to);
      if (metres(stops[ride.to], to) <= rules.max_walk_m && whole.cost < found.cost) found = whole;
      reach({ cost: cost + rules.transfer_min, legs }, stops[ride.to], rules.max_transfer_m);
    }
  }
  return found.legs;
}

function describeTrip(title, legs, { names, rules }, colour) {
  const transfers = Math.max(legs.filter((leg) => leg.lines).length - 1, 0);
  const total = legs.reduce((sum, leg) => sum + leg.minutes + (leg.wait ?? 0), transfers * rules.transfer_min);
  const heading = element("strong", `${title}: ${Math.round(total)} min`), steps = element("ol");
  heading.style.borderColor = colour;
  for (const leg of legs.filter(({ minutes }) => minutes >= 0.5)) {
    const minutes = Math.round(leg.minutes);
    const ride = () => tr("Wait {wait} min at {first}, and ride {lines} for {minutes} min to {last}", {
      wait: Math.round(leg.wait), first: names[leg.from], last: names[leg.to], minutes,
      lines: [...leg.lines].reduce((one, other) => tr("{one} or {other}", { one, other })),
    });
    steps.append(element("li", leg.lines ? ride() : tr("Walk {minutes} min", { minutes })));
  }
  return [heading, steps];
}

/* Return a function that turns the picking of two points on or off. `names` gives those of both networks. */
export function tripPicker(map, trips, colours, names) {
  const drawn = L.layerGroup(), panel = byId("trip");
  let points = [];

  function pick({ latlng }) {
    if (points.length === 2) reset();
    points.push([latlng.lat, latlng.lng]);
    L.circleMarker(latlng, { radius: 7, color: "#22262b", fillColor: "#fff", fillOpacity: 1, pane: "stops" }).addTo(drawn);
    panel.replaceChildren(...(points.length === 1 ? [element("p", tr("Now choose where it ends."))] : []));
    for (const [title, patterns, color, weight] of [[names()[0], trips.before, colours.gone, 8], [names()[1], trips.after, colours.new, 4]]) {
      if (points.length < 2 || !patterns.length) continue;
      const legs = findTrip(trips, patterns, ...points);
      for (const leg of legs) L.polyline(leg.path, { color, weight: leg.lines ? weight : 3, dashArray: leg.lines ? null : "1 6", pane: "stops" }).addTo(drawn);
      panel.append(...describeTrip(title, legs, trips, color));
    }
    panel.scrollIntoView({ block: "nearest" });
  }

  function reset() {
    points = [];
    drawn.clearLayers();
    panel.replaceChildren(element("p", tr("Choose where your trip begins on the map.")));
  }

  return (on) => {
    reset();
    panel.hidden = !on;
    map.getContainer().classList.toggle("picking", on);
    map.off("click pick", pick);
    if (on) map.on("click pick", pick).addLayer(drawn);
  };
}
