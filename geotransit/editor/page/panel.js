/* The list of lines, the chosen line's fields, and undo. */
import { badge, byId, caption, element } from "./drawing.js";
import { pathOf } from "./network.js";
import { added } from "./store.js";

const GUIDES = {
  idle: "Click a line to change it, or draw a new one.",
  drawing: "Click along the way on the map. Double-click or press Enter to finish, or Esc to give up.",
  chosen: "Drag the line to reroute it, or a round end to extend or shorten it. Click a stop to skip it, add it or split there.",
};

function listLines(map, store) {
  const { lines, locked } = store.scenario;
  byId("legend").replaceChildren(...lines.map((line) => {
    const row = element("li"), button = element("button", "", { type: "button" });
    const lock = element("input", "", { type: "checkbox", checked: locked.includes(line.id), title: "Lock against the optimiser" });
    const riders = store.figures?.lines[line.key]?.riders;
    button.append(badge(line), caption(line.name, `${line.often}${riders === undefined ? "" : ` · ${riders.toLocaleString("en")} riders/h`}`));
    button.setAttribute("aria-pressed", line.id === store.chosen);
    button.onclick = () => {
      const bounds = L.latLngBounds(pathOf(line.hops[0]));
      store.choose(line.id);
      byId("body").scrollTop = 0;
      if (!map.getBounds().contains(bounds)) map.fitBounds(bounds, { padding: [30, 30] });
    };
    lock.setAttribute("aria-label", `Lock line ${line.id}`);
    lock.onchange = () => store.edit({ action: "lock", locked: lines.map(({ id }) => id).filter((_, at) => byId("legend").children[at].lastChild.checked) });
    row.append(button, lock);
    return row;
  }));
  byId("lock-all").hidden = !lines.length;
  byId("lock-all").firstChild.checked = lines.every(({ id }) => locked.includes(id));
}

function showCard(store) {
  const { line, scenario } = store, fields = byId("card").elements;
  byId("guide").textContent = GUIDES[store.drawing ? "drawing" : line ? "chosen" : "idle"];
  byId("card").hidden = !line;
  for (const action of ["undo", "redo"]) Object.assign(byId(action), { disabled: !scenario[action], title: scenario[action] });
  if (!line) return;
  for (const [name, value] of Object.entries({ number: line.id, name: line.name, headway_min: line.headway, mode: line.mode })) fields[name].value = value;
  byId("facts").textContent = `${line.km} km · ${line.minutes} min · ${line.stops.length} stops · ${line.vehicles} vehicles`;
}

export function addPanel(map, store) {
  store.on("lines", () => showCard(store));
  for (const name of ["lines", "figures"]) store.on(name, () => listLines(map, store));
  for (const action of ["undo", "redo", "copy", "delete"]) byId(action).onclick = () => store.edit({ action }, action === "copy" ? added : undefined);
  byId("close").onclick = () => store.choose(null);
  byId("lock-all").onchange = ({ target }) => store.edit({ action: "lock", locked: target.checked ? store.scenario.lines.map(({ id }) => id) : [] });
  byId("card").onsubmit = (event) => event.preventDefault();
  byId("card").onchange = ({ target }) => {
    if (target.reportValidity()) store.edit({ action: "set", [target.name]: target.type === "number" ? target.valueAsNumber : target.value }, added);
  };
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input:not([type=checkbox]), select") || byId("dialog").open) return;
    const key = event.key.toLowerCase(), command = event.ctrlKey || event.metaKey;
    const action = command ? { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key] : store.line && key === "delete" && key;
    if (!action) return;
    event.preventDefault();
    store.edit({ action });
  });
}
