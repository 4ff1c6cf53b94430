/* The chosen line's card: its fields, its year, the part to edit, its week and its loads. */
import { badge, byId, element } from "./drawing.js";
import { money, whole } from "./figures.js";
import { told } from "./server.js";
import { added } from "./store.js";
import { addWeek, hoursOf } from "./week.js";
import { tr } from "./words.js";

const MOST_HEADWAY_MIN = 240;

/* Return a pattern's stops, each with the riders aboard as it is left. */
function profile(map, city, store, number, most) {
  const { line, figures } = store, { calls } = line.patterns[number], loads = figures?.lines[line.key]?.loads[number];
  const table = element("table"), head = element("tr");
  head.append(element("th", tr("Stop")), element("th", tr("Aboard, an hour")), element("td"));
  table.append(element("caption", tr("To {stop}", { stop: city.stops[calls.at(-1)].name })), head);
  for (const [at, { name, at: place }] of calls.map((stop) => city.stops[stop]).entries()) {
    const row = element("tr"), load = element("td", at === calls.length - 1 ? "" : loads ? whole(loads[at]) : "…", { className: "load" }), action = element("td");
    const onclick = () => store.edit({ action: "skip", points: [place], runs: [line.patterns[number]] });
    load.style.setProperty("--share", `${(100 * (loads?.[at] ?? 0)) / most}%`);
    if (at && at < calls.length - 1) action.append(element("button", tr("Skip"), { type: "button", ariaLabel: tr("Skip {stop}", { stop: name }), onclick }));
    row.append(element("td", name, { dir: "auto", onclick: () => map.panTo(place) }), load, action);
    table.append(row);
  }
  return table;
}

function showProfiles(map, city, store) {
  const box = byId("profile"), buttons = () => [...box.querySelectorAll("button")], focused = buttons().indexOf(document.activeElement);
  const most = Math.max(1, ...(store.figures?.lines[store.line.key]?.loads.flat() ?? []));
  box.replaceChildren(...store.part.patterns.map((number) => profile(map, city, store, number, most)));
  buttons()[focused]?.focus({ preventScroll: true });
}

function showFields({ line, part }) {
  const fields = byId("fields").elements, isWhole = part === line.parts[0];
  const values = { number: line.id, name: line.name, headway_min: line.headway > MOST_HEADWAY_MIN ? "" : line.headway, mode: line.mode };
  for (const [name, value] of Object.entries(values)) fields[name].value = value;
  byId("card").querySelector("h2").replaceChildren(badge(line), " ", element("bdi", line.name));
  byId("part").replaceChildren(...line.parts.map((own) => element("option", own.name, { value: own.patterns, selected: own === part })));
  // The closed list cuts a long name short.
  byId("facts").textContent = isWhole ? part.facts : `${part.name}. ${part.facts}`;
  if (isWhole && document.activeElement === byId("cut")) byId("part").focus();
  byId("cut").parentNode.hidden = isWhole;
}

export function addCard(map, city, store) {
  const showWeek = addWeek(city, store);
  let card = {};

  function showCard() {
    const { line, part } = store, own = card.key === line.key ? card.parts[line.parts.indexOf(part)] : null;
    const [hours, cost] = store.year.lines[line.key];
    byId("year").textContent = tr("{cost} and {hours} revenue hours a year", { cost: money(city, cost), hours: whole(hours) });
    byId("week").setAttribute("aria-busy", !own);
    if (own || card.id !== line.id) {
      byId("along").textContent = own?.along;
      showWeek(own?.week, card.otherTrips);
    }
    showProfiles(map, city, store);
  }

  const fetchCard = told(async () => {
    const { key, id } = store.line, found = await store.ask(`lines/${key}`);
    if (key !== store.line?.key || !found.parts) return;
    card = { ...found, key, id };
    showCard();
  });

  store.on("lines", () => {
    if (!store.line) return;
    showFields(store);
    showCard();
    fetchCard();
  });
  store.on("figures", () => store.line && showCard());
  byId("peak").textContent = tr("Every (min), {hours}", { hours: hoursOf(city.studyHours) });
  byId("part").onchange = ({ target }) => store.choose(store.chosen, target.value);
  byId("close").onclick = () => store.choose(null);
  byId("copy").onclick = () => store.edit({ action: "copy" }, added);
  // A second click would delete another part after the chosen one.
  byId("cut").onclick = ({ detail }) => detail < 2 && store.edit({ action: "delete" });
  byId("delete").onclick = ({ detail }) => detail < 2 && store.edit({ action: "delete", runs: [] });
  byId("fields").onsubmit = (event) => event.preventDefault();
  byId("fields").onchange = ({ target }) => {
    if (target.reportValidity()) store.edit({ action: "set", [target.name]: target.type === "number" ? target.valueAsNumber : target.value }, added);
  };
}
