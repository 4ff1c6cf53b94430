/* The grid of a line's week: each day's first and last departure, and its headways. */
import { byId, element } from "./drawing.js";
import { say } from "./server.js";
import { number, tr } from "./words.js";

const two = (value) => `${Math.floor(value)}`.padStart(2, "0");
const clock = (minutes) => `${two(minutes / 60)}:${two(minutes % 60)}`;
export const hoursOf = (ends) => ends.map(clock).join("\u2013");

/* Read 6, 6:30 or 0630 as minutes after midnight. */
function minutesOf(text) {
  const [, hours, minutes = 0] = text.match(/^([0-2]?\d)[:.h]?([0-5]\d)?$/) ?? [];
  if (!hours) throw new Error(tr("Write a time as 06:30. After midnight, 00:30 and 24:30 both do."));
  return 60 * hours + Number(minutes);
}

function headwayOf(text) {
  const minutes = Number(text.replace(",", "."));
  if (!(minutes === 0 || (minutes >= 1 && minutes <= 720))) throw new Error(tr("Write a headway in minutes, or clear it for no service."));
  return minutes;
}

/* Each row: its name, what it shows of a day, and the edit that a text asks for. */
function rowsOf(city) {
  const shown = (value, form) => (value === null ? "" : form(value));
  const span = (key, name) => ({ name, show: (day) => shown(day[key], clock), edit: (text) => (text ? { [`${key}_min`]: minutesOf(text) } : { every_min: 0 }) });
  const headway = (period) => (text) => ({ period, every_min: headwayOf(text) });
  const common = ({ headways }) => new Set(headways.filter(Boolean));
  return [
    span("first", tr("First")),
    span("last", tr("Last")),
    { name: tr("All day"), show: (day) => (common(day).size === 1 ? number(...common(day)) : ""), edit: headway(null), isSummary: true },
    ...city.periods.map((ends, period) => ({
      name: hoursOf(ends), show: (day) => shown(day.headways[period], number), edit: headway(period), isStudied: `${ends}` === `${city.studyHours}`,
    })),
  ];
}

/* Build the grid, and return the function that fills it in. */
export function addWeek(city, store) {
  const head = element("tr"), trips = element("tr"), cells = [];
  head.append(element("td"), ...city.days.map((name) => element("th", name, { scope: "col" })));
  trips.append(element("th", tr("Trips"), { scope: "row" }), ...city.days.map(() => element("td")));
  const rows = rowsOf(city).map((row) => {
    const made = element("tr", "", { className: row.isStudied ? "studied" : "" });
    made.append(element("th", row.name, { scope: "row" }));
    for (const [day, name] of city.days.entries()) {
      const input = element("input", "", { ariaLabel: `${name}: ${row.name}`, autocomplete: "off", onfocus: () => input.select() }), cell = element("td");
      input.oninput = () => input.classList.add("typed");
      input.onblur = () => input.classList.remove("typed");
      input.onchange = () => {
        input.classList.remove("typed");
        try {
          store.edit({ action: "service", day, ...row.edit(input.value.trim()) });
        } catch (error) {
          say(error.message, true);
        }
      };
      cells.push({ input, row, day });
      cell.append(input);
      made.append(cell);
    }
    return made;
  });
  byId("week").append(head, ...rows, trips);

  return (days, otherTrips) => {
    for (const { input, row, day } of cells.filter((cell) => !cell.input.classList.contains("typed"))) {
      const value = days ? row.show(days[day]) : "";
      if (value !== input.value) input.value = value;
      if (input === document.activeElement) input.select();
      input.placeholder = !days ? "…" : row.isSummary && days[day].trips ? tr("varies") : "\u2013";
    }
    for (const [day, cell] of [...trips.children].slice(1).entries()) cell.textContent = days ? number(days[day].trips) : "";
    const others = days && otherTrips ? tr("Trips that follow none of these branches are not in the grid, and stay as they are: {count}.", { count: otherTrips }) : "";
    byId("about-week").textContent = `${tr("Minutes between departures each way. Clear a cell for no service.")} ${others}`;
  };
}
