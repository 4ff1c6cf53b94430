/* The list of lines, and undo. */
import { badge, byId, caption, element } from "./drawing.js";
import { pathsOf } from "./network.js";
import { added } from "./store.js";
import { tr } from "./words.js";

/* Choose a line, bring it into view, and go on at its card. */
export function visit(map, store, line) {
  const bounds = L.latLngBounds(pathsOf(line).flat());
  store.choose(line.id);
  byId("search").value = "";
  byId("found").replaceChildren();
  map.fitBounds(bounds, { padding: [40, 40], animate: false });
  byId("card").querySelector("h2").focus();
}

function guide({ drawing, line }) {
  if (drawing) return tr("Click along the way on the map. Double-click or press Enter to finish, or Esc to give up.");
  if (line) return tr("Drag the line to reroute it, or a round end to extend or shorten it. Click a stop to skip it, add it or split there.");
  return tr("Click a line to change it, or draw a new one.");
}

function lineRow(map, store, line) {
  const row = element("li"), button = element("button", "", { type: "button", onclick: () => visit(map, store, line) });
  const lock = element("input", "", { type: "checkbox", title: tr("Lock against the optimiser"), ariaLabel: tr("Lock line {line}", { line: line.id }) });
  button.append(badge(line), caption(line.name));
  lock.onchange = () => store.edit({ action: "lock", locked: [...byId("legend").children].filter((own) => own.lastChild.checked).map((own) => own.dataset.line) });
  row.dataset.line = line.id;
  row.append(button, lock);
  return row;
}

/* Today's lines of other hours run as they do, until they are opened and so join the scenario. */
export function offPeakLines(map, city, store) {
  const open = (id) => store.edit({ action: "adopt", line: id, runs: [] }, added).then(() => store.line && visit(map, store, store.line));
  const closed = city.offPeak.filter(({ id }) => store.scenario.lines.every((line) => line.id !== id));
  return closed.map(({ id, name }) => ({ name: `${id} ${name}`, kind: tr("only outside the study hours"), choose: () => open(id) }));
}

function listOffPeak(lines) {
  byId("off-peak").hidden = !lines.length;
  byId("off-peak").lastChild.replaceChildren(...lines.map(({ name, choose }) => {
    const row = element("li");
    row.append(element("button", name, { type: "button", dir: "auto", onclick: choose }));
    return row;
  }));
}

export function addPanel(map, city, store) {
  const order = new Intl.Collator("en", { numeric: true });
  let rows = new Map(), last;

  /* Rows stay while their lines do, and so does the focus in them. */
  function listLines() {
    const { locked } = store.scenario, lines = store.scenario.lines.toSorted((a, b) => order.compare(a.id, b.id));
    if (`${[...rows.keys()]}` !== `${lines.map(({ key }) => key)}`) {
      rows = new Map(lines.map((line) => [line.key, rows.get(line.key) ?? lineRow(map, store, line)]));
      byId("legend").replaceChildren(...rows.values());
    }
    for (const { key, id, often } of lines) {
      const riders = store.figures?.lines[key]?.riders;
      const carried = () => (riders === 1 ? tr("1 rider/h") : tr("{count} riders/h", { count: riders }));
      rows.get(key).querySelector("small").textContent = riders === undefined ? often : `${often} · ${carried()}`;
      rows.get(key).lastChild.checked = locked.includes(id);
    }
    byId("lock-all").hidden = !lines.length;
    byId("lock-all").firstChild.checked = lines.every(({ id }) => locked.includes(id));
  }

  store.on("figures", listLines);
  store.on("lines", () => {
    const { line, scenario } = store, wasInCard = byId("card").contains(document.activeElement);
    listLines();
    listOffPeak(offPeakLines(map, city, store));
    byId("guide").textContent = guide(store);
    byId("card").hidden = !line;
    byId("list").hidden = Boolean(line);
    if (line && line.id !== last?.id) byId("body").scrollTop = 0;
    if (wasInCard && !line) (rows.get(last.key)?.firstChild ?? byId("undo")).focus();
    for (const action of ["undo", "redo"]) Object.assign(byId(action), { disabled: !scenario[action], title: scenario[action] });
    last = line;
  });
  for (const action of ["undo", "redo"]) byId(action).onclick = () => store.edit({ action });
  byId("lock-all").onchange = ({ target }) => store.edit({ action: "lock", locked: target.checked ? store.scenario.lines.map(({ id }) => id) : [] });
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input:not([type=checkbox]), select") || byId("dialog").open) return;
    const key = event.key.toLowerCase(), command = event.ctrlKey || event.metaKey;
    const action = command ? { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key] : store.line && key === "delete" && key;
    if (!action) return;
    event.preventDefault();
    store.edit({ action });
  });
}
