/* What the scenario is compared with, and the two on the map: side by side, or as a difference. */
import { byId, decode, element, frequencyOf, showScale } from "./drawing.js";
import { hopsOf, pathsOf, placeBadges } from "./network.js";
import { told } from "./server.js";
import { tr } from "./words.js";

// Frequencies within this share of each other count as the same.
const SAME = 0.05;
// About 15 m.
const CELL_DEGREES = 0.00014;

/* Return a path's steps of at most a cell each, with the cell and the heading of each. */
function stepsOf(path, across) {
  const cell = ([lat, lon]) => [lat / CELL_DEGREES, (lon * across) / CELL_DEGREES];
  return path.slice(1).flatMap((to, at) => {
    const from = path[at], [north, east] = [to[0] - from[0], (to[1] - from[1]) * across], length = Math.hypot(north, east);
    const count = Math.ceil(length / CELL_DEGREES), along = (share) => from.map((own, axis) => own + (share / count) * (to[axis] - own));
    return Array.from({ length: count }, (_, step) => ({ ends: [along(step), along(step + 1)], cell: cell(along(step)).map(Math.round), heading: [north / length, east / length] }));
  });
}

/* Return a function that tells how often some lines run along a step. Stops cannot, as lines on one street call at different ones. */
function frequencies(lines, across) {
  const cells = new Map();
  for (const line of lines) {
    for (const [at, path] of pathsOf(line).entries()) {
      for (const { cell, heading } of stepsOf(path, across)) {
        if (!cells.has(`${cell}`)) cells.set(`${cell}`, []);
        cells.get(`${cell}`).push([line.patterns[at], heading]);
      }
    }
  }
  return ({ cell: [row, column], heading: [north, east] }) => {
    const near = [-1, 0, 1].flatMap((up) => [-1, 0, 1].flatMap((right) => cells.get(`${row + up},${column + right}`) ?? []));
    const along = new Set(near.filter(([, own]) => own[0] * north + own[1] * east > 0.7).map(([pattern]) => pattern));
    return [...along].reduce((sum, { perHour }) => sum + perHour, 0);
  };
}

function drawDifference(group, renderer, { colours, view }, now, then) {
  const [after, before] = [now, then].map((lines) => hopsOf(lines, (line, pattern) => line.patterns[pattern].perHour));
  const kinds = [
    [colours.today, tr("as often"), 1],
    ["#7db8dc", tr("more often"), 3],
    ["#f0b27a", tr("less often"), 3],
    [colours.new, tr("new service"), 4],
    [colours.gone, tr("no more service"), 4],
  ];
  const paths = kinds.map(() => []), across = Math.cos(view[0][0] / 57.3), often = [now, then].map((lines) => frequencies(lines, across));
  for (const [key, { path }] of [...before, ...after]) {
    const [one, other] = [after, before].map((hops) => hops.get(key));
    if (one?.value === other?.value && `${one.path}` === `${other.path}`) paths[0].push(decode(path));
    else {
      for (const step of stepsOf(decode(path), across)) {
        const [is, was] = often.map((own) => own(step));
        paths[Math.abs(is - was) <= SAME * was ? 0 : (is && was ? 1 : 3) + (is < was)].push(step.ends);
      }
    }
  }
  for (const [at, [color, , weight]] of kinds.entries()) L.polyline(paths[at], { color, weight, renderer, interactive: false }).addTo(group);
  showScale(kinds.map(([colour, words]) => [0, colour, words]));
}

/* Make the second map, which moves with the first. Return a function that draws lines on it. */
function twinOf(map, { map: twin, labels }, city) {
  const group = L.layerGroup().addTo(twin);
  let shown = [], isMoving = false;
  for (const [one, other] of [[map, twin], [twin, map]]) {
    one.on("moveend", () => {
      if (isMoving) return;
      isMoving = true;
      other.setView(one.getCenter(), one.getZoom(), { animate: false });
      isMoving = false;
    });
  }
  labels.add(0, () => placeBadges(labels, shown));
  return (lines) => {
    shown = lines;
    group.clearLayers();
    for (const line of lines) {
      const weight = frequencyOf(city.frequencies, line.headway)[3];
      L.polyline(pathsOf(line), { color: line.colour, weight, pane: "lines", className: "line", interactive: false }).addTo(group);
    }
    isMoving = true;
    twin.invalidateSize({ animate: false }).setView(map.getCenter(), map.getZoom(), { animate: false });
    isMoving = false;
    labels.redraw();
  };
}

export function addComparing(map, secondMap, city, store) {
  const choice = byId("beside"), difference = L.layerGroup().addTo(map), renderer = L.canvas({ pane: "loads" });
  let drawTwin;

  function draw() {
    const { view, other, scenario } = store, isSplit = view === "split";
    difference.clearLayers();
    if (document.body.classList.contains("split") !== isSplit) {
      document.body.classList.toggle("split", isSplit);
      map.invalidateSize({ animate: false });
    }
    if (other && view === "difference") drawDifference(difference, renderer, city, scenario.lines, other.lines);
    if (!(other && isSplit)) return;
    drawTwin ??= twinOf(map, secondMap(), city);
    drawTwin(other.lines);
    for (const [at, { name }] of [scenario, other].entries()) byId("captions").children[at].textContent = name;
  }

  const fetchOther = told(async () => {
    const { value, text } = choice.selectedOptions[0], { id } = store.scenario;
    const found = await store.ask(`beside/${value}`);
    if (value !== choice.value || id !== store.scenario.id) return;
    store.other = { ...found, id: value, name: text };
    store.tell("other");
  });

  choice.onchange = fetchOther;
  store.on("listed", () => {
    const others = store.scenarios.filter(({ id }) => id !== store.scenario.id), was = choice.value;
    const options = [...(city.hasToday ? [{ id: "today", name: tr("Today") }] : []), { id: "start", name: tr("Its start") }, ...others];
    choice.replaceChildren(...options.map(({ id, name }) => element("option", name, { value: id, selected: id === was })));
    fetchOther();
  });
  for (const name of ["lines", "view", "other"]) store.on(name, draw);
}
