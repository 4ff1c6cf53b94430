/* What the chosen line can be held by: its path, its ends, its stops, and the stops around it. */
import { caption, element } from "./drawing.js";
import { pathOf } from "./network.js";
import { added } from "./store.js";

const HANDLES = 3, NEAR_M = 700, LEAST_DRAG_PX = 8;
const spot = ({ lat, lng }) => [lat, lng];

export function addHandles(map, city, store) {
  const group = L.layerGroup().addTo(map), band = L.polyline([], { color: "#22262b", weight: 2, dashArray: "4 5", interactive: false, pane: "stops" });

  function menu(stop, actions) {
    const box = element("div"), row = element("div", "", { className: "row" });
    for (const [text, action] of Object.entries(actions)) {
      const onclick = () => {
        map.closePopup();
        store.edit({ action, points: [stop.at] }, added);
      };
      row.append(element("button", text, { type: "button", onclick }));
    }
    box.append(element("bdi", stop.name), row);
    return box;
  }

  function addStop(stop, style, actions) {
    L.circleMarker(stop.at, { fillOpacity: 1, pane: "stops", bubblingMouseEvents: false, ...style })
      .bindTooltip(() => caption(stop.name))
      .bindPopup(() => menu(stop, actions))
      .addTo(group);
  }

  function addHandle(at, action, className) {
    const icon = L.divIcon({ className, iconSize: [16, 16] }), title = action === "pull" ? "Drag to reroute" : "Drag to extend or shorten";
    L.marker(at, { icon, title, draggable: true, autoPan: true })
      .on("drag", ({ latlng }) => band.setLatLngs([at, latlng]).addTo(group))
      .on("dragend", ({ target }) => store.edit({ action, points: [at, spot(target.getLatLng())] }))
      .addTo(group);
  }

  function grab(start) {
    const follow = ({ latlng }) => band.setLatLngs([start.latlng, latlng]).addTo(group);
    map.dragging.disable();
    map.on("mousemove", follow);
    document.addEventListener("mouseup", (event) => {
      map.off("mousemove", follow).dragging.enable();
      band.remove();
      if (map.mouseEventToContainerPoint(event).distanceTo(start.containerPoint) < LEAST_DRAG_PX) return;
      store.justDragged = performance.now();
      store.edit({ action: "pull", points: [spot(start.latlng), spot(map.mouseEventToLatLng(event))] });
    }, { once: true });
  }

  store.on("lines", () => {
    group.clearLayers();
    const { line } = store;
    if (!line) return;
    const path = pathOf(line.hops[0]), own = line.stops.map((stop) => city.stops[stop]);
    L.polyline(path, { pane: "stops", weight: 14, opacity: 0, className: "grip", bubblingMouseEvents: false }).on("mousedown", grab).addTo(group);
    for (const stop of city.stops.filter((other) => !own.includes(other) && own.some(({ at }) => map.distance(at, other.at) < NEAR_M))) {
      addStop(stop, { radius: 3, weight: 0, fillColor: "#7d858f", className: "other" }, { "Call here": "call" });
    }
    for (const stop of own) {
      addStop(stop, { radius: 4, weight: 1.5, color: "#22262b", fillColor: "#fff", className: "stop" }, { "Skip this stop": "skip", "Split here": "split" });
    }
    const hops = new Set(Array.from({ length: HANDLES }, (_, at) => Math.floor(((at + 1) * line.hops[0].length) / (HANDLES + 1))));
    for (const hop of hops) {
      const points = pathOf([line.hops[0][hop]]), [a, b] = points.slice(Math.floor((points.length - 1) / 2));
      addHandle([(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], "pull", "handle");
    }
    if (!line.loop) for (const end of [path[0], path.at(-1)]) addHandle(end, "move_end", "handle tip");
  });
}
