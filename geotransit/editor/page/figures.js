/* The scenario's cost against its budget, its figures beside others', and the stops that it closes. */
import { byId, caption, element } from "./drawing.js";
import { closuresInWords } from "./store.js";
import { number, tr } from "./words.js";

const digits = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
export const whole = (value) => number(value, digits(0));
export const percent = (value) => number(value, { style: "percent", ...digits(1) });

export function money(city, value, signDisplay = "auto") {
  const sign = Math.round(value) < 0 ? "\u2212" : Math.round(value) > 0 && signDisplay !== "auto" ? "+" : "";
  return sign + city.money.replace("#", () => whole(Math.abs(value)));
}

const rows = () => [
  ["operating_cost_per_year", tr("Cost a year (millions)"), (value) => number(value / 1e6, digits(2))],
  ["vehicle_hours_per_year", tr("Revenue hours a year"), whole],
  ["peak_fleet", tr("Buses at the peak"), whole],
  ["riders", tr("Riders an hour"), whole],
  ["people_near_stop", tr("People near a stop"), percent],
  ["mean_trip_min", tr("Mean trip (min)"), (value) => number(value, digits(1))],
  ["gaining", tr("Gain over 5 min"), percent],
  ["losing", tr("Lose over 5 min"), percent],
];

function showTable(store) {
  const { figures, other, year, settled } = store, now = { ...figures?.now, ...year, peak_fleet: settled ? year.peak_fleet : undefined };
  const all = [[tr("Scenario"), now], [other?.name, other?.id !== "today" && other?.totals], [tr("Today"), figures?.today]];
  const columns = all.filter(([, own]) => own), row = (...cells) => {
    const made = element("tr");
    made.append(...cells);
    return made;
  };
  byId("figures").replaceChildren(
    row(element("td"), ...columns.map(([name]) => element("th", name, { scope: "col", title: name }))),
    ...rows().map(([key, label, form]) => row(
      element("th", label, { scope: "row" }),
      ...columns.map(([, own]) => element("td", own[key] === undefined ? "…" : form(own[key]))),
    )),
  );
  byId("figures").setAttribute("aria-busy", !settled);
  document.body.classList.toggle("estimating", !settled);
  const against = figures?.today ? tr("Gains and losses are shares of riders, against today.") : tr("Gains and losses are shares of riders, against the start.");
  byId("against").textContent = settled ? against : tr("Figures in italics are a first estimate. The whole week is being worked out.");
}

function showSpending(city, store) {
  const cost = store.year.operating_cost_per_year, box = byId("spending"), [amount, words, bar, rest] = box.children;
  const usual = (store.figures?.today ?? store.figures?.start)?.operating_cost_per_year, budget = store.scenario.budget ?? usual;
  const left = Math.round(budget - cost), sum = { amount: money(city, Math.abs(left)) };
  amount.textContent = money(city, cost);
  words.textContent = tr("a year for buses");
  bar.hidden = !budget;
  if (budget) Object.assign(bar, { max: 1.25 * budget, high: budget + 0.5, optimum: 0, value: cost });
  rest.textContent = !budget ? "" : left < 0 ? tr("{amount} over the budget", sum) : tr("{amount} of the budget is left", sum);
  box.classList.toggle("over", Boolean(budget) && left < 0);
  byId("budget").placeholder = usual ? whole(usual) : "";
  if (document.activeElement !== byId("budget")) byId("budget").value = store.scenario.budget ?? "";
}

export function showFigures(map, city, store) {
  const closed = L.layerGroup().addTo(map);
  const style = { radius: 5.5, weight: 1.5, color: "#fff", fillColor: city.colours.gone, fillOpacity: 1, pane: "stops", className: "closed" };
  let shown;
  for (const name of ["lines", "figures", "other"]) {
    store.on(name, () => {
      showTable(store);
      showSpending(city, store);
    });
  }
  store.on("lines", () => {
    if (shown === store.scenario.closed) return;
    shown = store.scenario.closed;
    byId("closed").textContent = closuresInWords(shown);
    closed.clearLayers();
    for (const { name, at } of shown.stops.map((stop) => city.stops[stop])) {
      L.circleMarker(at, style).bindTooltip(() => caption(name, tr("loses all service"))).addTo(closed);
    }
  });
  byId("budget").onchange = ({ target }) => target.reportValidity() && store.edit({ action: "budget", budget: target.valueAsNumber || null });
}
