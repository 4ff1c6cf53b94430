/* The scenario's lines on the map. */
import { caption, decode, endBadge, frequencyOf } from "./drawing.js";

export const pathOf = (hops) => hops.flatMap(decode);
export const pathsOf = (line, part) => (part?.patterns.map((at) => line.hops[at]) ?? line.hops).map(pathOf);

/* Return each hop of some lines by its two stops, with its path and the sum of a value of its own. */
export function hopsOf(lines, valueAt) {
  const hops = new Map();
  for (const line of lines) {
    for (const [pattern, { calls }] of line.patterns.entries()) {
      for (const [at, path] of line.hops[pattern].entries()) {
        const key = `${calls[at]} ${calls[at + 1]}`;
        hops.set(key, { path, value: valueAt(line, pattern, at) + (hops.get(key)?.value ?? 0) });
      }
    }
  }
  return hops;
}

/* Put a badge at each end of some lines, where there is room. */
export function placeBadges(labels, lines) {
  for (const line of lines) {
    const path = pathOf(line.hops[0]);
    for (const end of [path[0], path.at(-1)]) if (labels.takeBadge(line.id, end)) endBadge(line, end).addTo(labels.group);
  }
}

export function showNetwork(map, labels, city, store) {
  const drawn = new Map();
  const isBehind = () => store.line || store.previewing || store.drawing || ["loads", "difference"].includes(store.view);

  function draw(line) {
    const paths = pathsOf(line), stroke = L.polyline(paths, { pane: "lines", className: "line", interactive: false }).addTo(map);
    // A thin line is hard to hit, so a wide one that is not seen takes the clicks.
    const target = L.polyline(paths, { pane: "lines", weight: 12, opacity: 0, className: "target", bubblingMouseEvents: false })
      .bindTooltip(() => caption(`${line.id}  ${line.name}`, line.often), { sticky: true })
      .on("click", ({ containerPoint }) => store.choose(nearest(containerPoint)))
      .addTo(map);
    return { stroke, target, id: line.id };
  }

  /* Where lines run close together, the click is meant for the nearest, whichever lies on top. */
  function nearest(point) {
    const at = map.containerPointToLayerPoint(point), away = ({ target }) => target.closestLayerPoint(at)?.distance ?? Infinity;
    return [...drawn.values()].reduce((best, own) => (away(own) <= away(best) ? own : best)).id;
  }

  function restyle() {
    const { lines } = store.scenario, keys = new Set(lines.map((line) => line.key));
    for (const [key, { stroke, target }] of drawn) {
      if (keys.has(key)) continue;
      for (const layer of [stroke, target]) layer.remove();
      drawn.delete(key);
    }
    for (const line of lines) {
      if (!drawn.has(line.key)) drawn.set(line.key, draw(line));
      const [, shade, , weight] = frequencyOf(city.frequencies, line.headway), isChosen = line === store.line;
      const opacity = store.view === "difference" ? 0 : isBehind() && !isChosen ? 0.3 : 0.95;
      drawn.get(line.key).stroke.setStyle({ color: store.view === "frequency" ? shade : line.colour, weight, opacity, dashArray: isChosen ? "2 5" : null });
    }
    labels.redraw();
  }

  labels.add(0, () => placeBadges(labels, isBehind() ? [] : (store.scenario?.lines ?? [])));
  for (const name of ["lines", "view"]) store.on(name, restyle);
}
