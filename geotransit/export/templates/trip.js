/* One reader's own trip. Walks are straight lines, made longer, and any line that suits is taken. */
import { byId, element } from "./drawing.js";

const WALK_DETOUR = 1.3;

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
    const leg = { to, lines: new Set(), via: lines.sort((a, b) => a.ride - b.ride)[0].via, felt: Infinity };
    let often = 0, riding = 0;
    for (const { line, headway, ride } of lines) {
      if (ride >= leg.felt) break;
      often += 1 / headway;
      riding += ride / headway;
      leg.lines.add(line);
      leg.wait = rules.wait_factor / often;
      leg.minutes = riding / often;
      leg.felt = leg.minutes + rules.wait_weight * leg.wait;
    }
    return leg;
  });
}

/* Return the legs of the trip that feels quickest, by Dijkstra's method. */
function findTrip({ stops, rules }, patterns, from, to) {
  const calls = stops.map(() => []), best = stops.map(() => ({ felt: Infinity })), open = new Set();
  for (const pattern of patterns) for (const [at, stop] of pattern[2].entries()) calls[stop].push([pattern, at]);
  const metres = (a, b) => WALK_DETOUR * 111200 * Math.hypot(a[0] - b[0], (a[1] - b[1]) * Math.cos(a[0] / 57.3));
  const walked = (trip, a, b) => {
    const minutes = (0.06 * metres(a, b)) / rules.walk_kmh;
    return { felt: trip.felt + rules.walk_weight * minutes, legs: [...trip.legs, { minutes, path: [a, b] }] };
  };
  const reach = (trip, place, limit) => {
    for (const [stop, at] of stops.entries()) {
      if (!calls[stop].length || metres(place, at) > limit) continue;
      const further = walked(trip, place, at);
      if (further.felt >= best[stop].felt) continue;
      best[stop] = further;
      open.add(stop);
    }
  };
  const start = { felt: 0, legs: [] }, alighted = stops.map(() => Infinity);
  let found = walked(start, from, to);
  reach(start, from, rules.max_walk_m);
  while (open.size) {
    const stop = [...open].reduce((a, b) => (best[a].felt <= best[b].felt ? a : b));
    open.delete(stop);
    for (const ride of best[stop].felt < found.felt ? ridesFrom(calls[stop], rules) : []) {
      const felt = best[stop].felt + ride.felt;
      if (felt >= Math.min(alighted[ride.to], found.felt)) continue;
      alighted[ride.to] = felt;
      const legs = [...best[stop].legs, { ...ride, from: stop, path: ride.via().map((at) => stops[at]) }];
      const whole = walked({ felt, legs }, stops[ride.to], to);
      if (metres(stops[ride.to], to) <= rules.max_walk_m && whole.felt < found.felt) found = whole;
      reach({ felt: felt + rules.transfer_min, legs }, stops[ride.to], rules.max_transfer_m);
    }
  }
  return found.legs;
}

function describeTrip(title, legs, { names, rules }, colour) {
  const changes = Math.max(legs.filter((leg) => leg.lines).length - 1, 0);
  const total = legs.reduce((sum, leg) => sum + leg.minutes + (leg.wait ?? 0), changes * rules.transfer_min);
  const heading = element("strong", `${title}: ${Math.round(total)} min`), steps = element("ol");
  heading.style.color = colour;
  for (const leg of legs.filter(({ minutes }) => minutes >= 0.5)) {
    const minutes = `${Math.round(leg.minutes)} min`;
    const ride = () => `Wait ${Math.round(leg.wait)} min at ${names[leg.from]}, and ride ${[...leg.lines].join(" or ")} for ${minutes} to ${names[leg.to]}`;
    steps.append(element("li", leg.lines ? ride() : `Walk ${minutes}`));
  }
  return [heading, steps];
}

/* Return a function that turns the picking of two points on or off. */
export function tripPicker(map, trips, colours, beforeName) {
  const drawn = L.layerGroup(), panel = byId("trip");
  let points = [];

  function pick({ latlng }) {
    if (points.length === 2) reset();
    points.push([latlng.lat, latlng.lng]);
    L.circleMarker(latlng, { radius: 7, color: "#22262b", fillColor: "#fff", fillOpacity: 1, pane: "stops" }).addTo(drawn);
    panel.replaceChildren(...(points.length === 1 ? [element("p", "Now choose where it ends.")] : []));
    for (const [title, patterns, color, weight] of [[beforeName, trips.before, colours.gone, 8], ["This design", trips.after, colours.new, 4]]) {
      if (points.length < 2 || !patterns.length) continue;
      const legs = findTrip(trips, patterns, ...points);
      for (const leg of legs) L.polyline(leg.path, { color, weight: leg.lines ? weight : 3, dashArray: leg.lines ? null : "1 6", pane: "stops" }).addTo(drawn);
      panel.append(...describeTrip(title, legs, trips, color));
    }
  }

  function reset() {
    points = [];
    drawn.clearLayers();
    panel.replaceChildren(element("p", "Choose where your trip begins on the map."));
  }

  return (on) => {
    reset();
    panel.hidden = !on;
    map.getContainer().classList.toggle("picking", on);
    map.off("click", pick);
    if (on) map.on("click", pick).addLayer(drawn);
  };
}
