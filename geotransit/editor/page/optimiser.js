/* Runs the optimiser, shows its best lines as it goes, and offers its suggestions. */
import { byId, decode, element } from "./drawing.js";
import { money, percent } from "./figures.js";
import { ask, say, told } from "./server.js";
import { tr } from "./words.js";

const POLL_MS = 500, USUAL_BUSES = 20;

export function addOptimiser(map, city, store) {
  const fields = byId("limits").elements, preview = L.layerGroup().addTo(map), bar = byId("running").firstElementChild;
  let budgetOf = null;

  function show(...layers) {
    preview.clearLayers();
    for (const [paths, color, weight] of layers) L.polyline(paths.map(decode), { color, weight, pane: "stops", interactive: false, className: "preview" }).addTo(preview);
    if (store.previewing === layers.length > 0) return;
    store.previewing = layers.length > 0;
    store.tell("lines");
  }

  function offer(suggestion, place) {
    const { sentence, gain, losing, cost, removed, added } = suggestion, item = element("li"), row = element("div", "", { className: "row" });
    const figures = { gain: percent(gain), losing: percent(losing), cost: money(city, cost, "exceptZero") };
    const look = () => show([removed, city.colours.gone, 7], [added, city.colours.new, 3]);
    const visit = () => {
      look();
      map.fitBounds([...removed, ...added].flatMap(decode), { padding: [30, 30] });
    };
    const accept = () => store.edit({ action: "accept", suggestion: place }, () => {
      item.remove();
      show();
    });
    row.append(element("button", tr("Preview"), { type: "button", onclick: visit }), element("button", tr("Accept"), { type: "button", onclick: accept }));
    item.append(element("bdi", sentence), element("small", tr("This step alone saves {gain} of riders' time, and {losing} lose by it. Cost an hour: {cost}.", figures)), row);
    return Object.assign(item, { onmouseenter: look, onmouseleave: () => show() });
  }

  const follow = told(async (quietly = false) => {
    const job = await ask("optimiser"), ours = job.scenario === store.scenario.id;
    byId("tasks").hidden = job.running === true;
    byId("running").hidden = !job.running;
    if (job.running) {
      store.optimising = true;
      if (job.progress) bar.value = job.progress;
      else bar.removeAttribute("value");
      if (ours && job.best.length) show([job.best, city.colours.new, 2.5]);
      return setTimeout(follow, POLL_MS);
    }
    if (quietly) return;
    show();
    await store.inTurn(() => store.reload());
    store.optimising = false;
    byId("suggestions").replaceChildren(...(ours ? job.suggestions.map(offer) : []));
    store.tell("scenarios");
    say(job.error || job.notes.join(" "), Boolean(job.error));
  });

  byId("tasks").onclick = ({ target }) => {
    if (!target.value || !byId("limits").reportValidity()) return;
    const budget = { buses: fields.buses.valueAsNumber, cost: fields.cost.valueAsNumber || null, most_losing: fields.losing.valueAsNumber / 100, seconds: fields.seconds.valueAsNumber };
    store.inTurn(async () => {
      await store.ask("optimise", { ...budget, task: target.value, revision: store.scenario.revision });
      store.optimising = true;
      byId("suggestions").replaceChildren();
      say(tr("Searching. The very first search takes a minute to get ready."));
      follow();
    });
  };
  byId("running").lastElementChild.onclick = told(async ({ target }) => {
    if (!target.value) return;
    say(tr("Stopping…"));
    await ask(`optimiser/${target.value}`, {});
  });
  store.on("figures", () => {
    if (budgetOf === store.scenario.id) return;
    budgetOf = store.scenario.id;
    const { start, today } = store.figures, { vehicles, operating_cost } = start.vehicles ? start : (today ?? start);
    fields.buses.value = Math.floor(vehicles + 1e-6) || USUAL_BUSES;
    fields.cost.value = Math.ceil(operating_cost) || "";
    byId("suggestions").replaceChildren();
    if (!store.optimising) follow(true);
  });
}
