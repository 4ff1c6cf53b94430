/* Puts the editor together. */
import { addCard } from "./card.js";
import { addComparing } from "./compare.js";
import { byId, pane } from "./drawing.js";
import { showFigures } from "./figures.js";
import { addSearch, drawGround } from "./ground.js";
import { addHandles } from "./handles.js";
import { showNetwork } from "./network.js";
import { addOptimiser } from "./optimiser.js";
import { addPanel, offPeakLines, visit } from "./panel.js";
import { addScenarios } from "./scenarios.js";
import { ask, told } from "./server.js";
import { addSketching } from "./sketch.js";
import { Store } from "./store.js";
import { addViews } from "./views.js";
import { speak, tr } from "./words.js";

function cityMap(id, city) {
  const map = L.map(id, { zoomSnap: 0.25, maxZoom: 19, zoomControl: false });
  const ground = drawGround(map, city);
  for (const [level, name] of ["zones", "lines", "loads"].entries()) pane(map, name, 410 + 10 * level);
  pane(map, "stops", 590);
  return { map, ...ground };
}

told(async () => {
  const city = await ask("city"), store = new Store();
  speak(city.language);
  document.title = tr("{title}: editor", { title: city.title });
  byId("title").textContent = city.title;
  Object.assign(byId("notice"), { textContent: city.notice, hidden: !city.notice });
  byId("caution").hidden = !city.caution;
  byId("caution").lastChild.textContent = city.caution;
  const { map, labels, known } = cityMap("design", city);
  L.control.zoom({ position: "topright", zoomInTitle: tr("Zoom in"), zoomOutTitle: tr("Zoom out") }).addTo(map);
  L.control.scale().addTo(map);
  showNetwork(map, labels, city, store);
  addViews(map, city, store);
  addComparing(map, () => cityMap("other", city), city, store);
  showFigures(map, city, store);
  addHandles(map, labels, city, store);
  addSketching(map, store);
  addPanel(map, city, store);
  addCard(map, city, store);
  addOptimiser(map, city, store);
  const places = [...known, ...city.stops.map((stop) => ({ ...stop, kind: tr("stop") }))];
  const line = (own) => ({ name: `${own.id} ${own.name}`, kind: tr("line"), choose: () => visit(map, store, own) });
  addSearch(map, () => [...store.scenario.lines.map(line), ...offPeakLines(map, city, store), ...places]);
  if (!known.some(({ paths }) => paths)) {
    Object.assign(byId("search"), { placeholder: tr("Find a stop or line"), ariaLabel: tr("Find a stop or line") });
    byId("unnamed").hidden = false;
  }
  await addScenarios(city, store);
  store.watch();
})();
