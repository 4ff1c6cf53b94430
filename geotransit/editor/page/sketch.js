/* Drawing a new line, click by click. */
import { byId, decode } from "./drawing.js";
import { ask, say, told } from "./server.js";
import { added } from "./store.js";
import { tr } from "./words.js";

export function addSketching(map, store) {
  const marks = L.layerGroup().addTo(map), route = L.polyline([], { color: "#22262b", weight: 4, pane: "stops", interactive: false }).addTo(map);
  let points = [], turn = Promise.resolve();

  function begin(on) {
    Object.assign(store, { drawing: on });
    points = [];
    marks.clearLayers();
    route.setLatLngs([]);
    byId("draw").textContent = on ? tr("Finish the line") : tr("Draw a line");
    map.getContainer().classList.toggle("drawing", on);
    map.doubleClickZoom[on ? "disable" : "enable"]();
    store.choose(null);
  }

  async function extend({ lat, lng }) {
    if (!store.drawing || (points.length && map.distance(points.at(-1), [lat, lng]) < 20)) return;
    const longer = [...points, [lat, lng]], { paths } = await ask("sketch", { points: longer });
    if (!store.drawing) return;
    points = longer;
    route.setLatLngs(paths.map(decode));
    L.circleMarker([lat, lng], { radius: 5, color: "#22262b", fillColor: "#ffd54a", fillOpacity: 1, pane: "stops", interactive: false }).addTo(marks);
    say("");
  }

  function finish() {
    if (!store.drawing) return;
    if (points.length < 2) say(tr("A line needs two places or more, so none was made."), true);
    else store.edit({ action: "draw", points }, added);
    begin(false);
  }

  const inTurn = (work) => {
    turn = turn.then(told(work));
  };
  byId("draw").onclick = () => inTurn(() => (store.drawing ? finish() : begin(true)));
  map.on("click", ({ latlng }) => {
    if (store.drawing) inTurn(() => extend(latlng));
    else if (store.line && !(performance.now() - store.justDragged < 300)) store.choose(null);
  });
  map.on("dblclick", () => inTurn(finish));
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !byId("dialog").open) begin(false);
    if (event.key !== "Enter" || !store.drawing) return;
    event.preventDefault();
    inTurn(finish);
  });
}
