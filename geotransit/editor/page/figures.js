/* The figures of one or more networks, side by side. */
import { byId, element } from "./drawing.js";

const whole = (value) => Math.round(value).toLocaleString("en");
export const percent = (value) => `${(100 * value).toFixed(1)}%`;
const ROWS = [
  ["vehicles", "Buses", (value) => value.toFixed(1)],
  ["operating_cost", "Cost an hour", whole],
  ["riders", "Riders an hour", whole],
  ["people_near_stop", "Near a stop", percent],
  ["mean_trip_min", "Mean trip (min)", (value) => value.toFixed(1)],
  ["gaining", "Gain over 5 min", percent],
  ["losing", "Lose over 5 min", percent],
];

/* `columns` are pairs of a heading and its figures. */
export function fillTable(table, columns) {
  const row = (tag, cells) => {
    const made = element("tr");
    made.append(...cells.map((text) => element(tag, text)));
    return made;
  };
  const shown = columns.filter(([, figures]) => figures);
  table.replaceChildren(
    row("th", ["", ...shown.map(([name]) => name)]),
    ...ROWS.map(([key, label, form]) => row("td", [label, ...shown.map(([, figures]) => form(figures[key]))])),
  );
  return table;
}

export function showFigures(store) {
  store.on("lines", () => byId("figures").setAttribute("aria-busy", !store.scored));
  store.on("figures", () => {
    const { now, start, today } = store.figures;
    fillTable(byId("figures"), [["Now", now], ["Start", start], ["Today", today]]).setAttribute("aria-busy", false);
    const change = Math.abs(now.sinceStart) < 0.0005 ? "as long as" : `${percent(Math.abs(now.sinceStart))} ${now.sinceStart > 0 ? "less" : "more"} than`;
    byId("against").textContent = `Trips take ${change} at the start. Gains and losses are riders', against ${today ? "today" : "the start"}.`;
  });
}
