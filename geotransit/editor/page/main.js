/* Puts the editor together. */
import { byId, pane } from "./drawing.js";
import { showFigures } from "./figures.js";
import { drawGround } from "./ground.js";
import { addHandles } from "./handles.js";
import { showNetwork } from "./network.js";
import { addOptimiser } from "./optimiser.js";
import { addPanel } from "./panel.js";
import { addScenarios } from "./scenarios.js";
import { ask, told } from "./server.js";
import { addSketching } from "./sketch.js";
import { Store } from "./store.js";

told(async () => {
  const city = await ask("city"), store = new Store();
  const map = L.map("design", { zoomSnap: 0.25, maxZoom: 19, zoomControl: false });
  L.control.zoom({ position: "topright" }).addTo(map);
  L.control.scale().addTo(map);
  document.title = `${city.title}: editor`;
  byId("title").textContent = city.title;
  Object.assign(byId("notice"), { textContent: city.notice, hidden: !city.notice });
  byId("caution").hidden = !city.caution;
  byId("caution").lastChild.textContent = city.caution;
  drawGround(map, city);
  for (const [level, name] of ["zones", "loads", "lines"].entries()) pane(map, name, 410 + 10 * level);
  pane(map, "stops", 590);
  showNetwork(map, city, store);
  showFigures(store);
  addHandles(map, city, store);
  addSketching(map, store);
  addPanel(map, store);
  addOptimiser(map, city, store);
  await addScenarios(city, store);
  store.watch();
})();
