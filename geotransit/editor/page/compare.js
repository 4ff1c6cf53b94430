/* What the scenario is compared with, and the two on the map: side by side, or as a difference. */
import { byId, decode, element, frequencyOf, showScale } from "./drawing.js";
import { hopsOf, pathsOf, placeBadges } from "./network.js";
import { told } from "./server.js";
import { tr } from "./words.js";

// Frequencies within this share of each other count as the same.
const SAME = 0.05;

function drawDifference(group, renderer, colours, now, then) {
  const [after, before] = [now, then].map((lines) => hopsOf(lines, (line, pattern) => line.patterns[pattern].perHour));
  const kinds = [
    [colours.today, tr("as often"), 1],
    ["#7db8dc", tr("more often"), 3],
    ["#f0b27a", tr("less often"), 3],
    [colours.new, tr("new service"), 4],
    [colours.gone, tr("no more service"), 4],
  ];
  const paths = kinds.map(() => []);
  for (const [key, { path }] of new Map([...before, ...after])) {
    const [is, was] = [after, before].map((hops) => hops.get(key)?.value ?? 0);
    const kind = Math.abs(is - was) <= SAME * was ? 0 : (is && was ? 1 : 3) + (is < was);
    paths[kind].push(decode(path));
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
    if (other && view === "difference") drawDifference(difference, renderer, city.colours, scenario.lines, other.lines);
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
