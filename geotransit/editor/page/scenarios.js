/* Choosing, making, naming, comparing and exporting scenarios. */
import { byId, element } from "./drawing.js";
import { fillTable } from "./figures.js";
import { ask, say, told } from "./server.js";

/* Show a dialog, and tell whether it was agreed to. */
function agreed(title, ...parts) {
  const dialog = byId("dialog");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("div").replaceChildren(...parts);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "ok"), { once: true }));
}

function field(text, input) {
  const row = element("div", "", { className: "row" }), label = element("label", text);
  label.append(input);
  row.append(label);
  return row;
}

export async function addScenarios(city, store) {
  let listing;

  async function list() {
    listing = await ask("scenarios");
    byId("scenario").replaceChildren(...listing.scenarios.map(({ id, name }) => element("option", name, { value: id })));
    byId("scenario").value = store.scenario?.id;
  }

  async function create(request) {
    if (request.start === "design") say("Fetching the design. If no run has made it yet, that takes a few minutes.");
    store.open(await ask("scenarios", request));
    say("");
    await list();
  }

  async function openLatest(wanted) {
    await list();
    const found = listing.scenarios.find(({ id }) => id === wanted) ?? listing.scenarios.at(-1);
    if (found) await store.reload(found.id).then(list);
    else await create({ name: "My first scenario", start: city.hasToday ? "today" : "nothing" });
  }

  const nameInput = (value) => element("input", "", { value, required: true, maxLength: 200 });
  byId("scenario").onchange = ({ target: { value } }) => store.inTurn(() => store.reload(value));
  byId("new").onclick = told(async () => {
    const starts = [
      ...(city.hasToday ? [["Today's network", "today"]] : []),
      ...listing.designs.map((name) => [`The design ${name}`, "design", name]),
      ["No buses", "nothing"],
      ["A copy of this scenario", "scenario", store.scenario.id],
    ];
    const name = nameInput(`Scenario ${listing.scenarios.length + 1}`), from = element("select");
    from.append(...starts.map(([text]) => element("option", text)));
    if (!(await agreed("A new scenario", field("Name", name), field("Start from", from)))) return;
    const [, start, source] = starts[from.selectedIndex];
    store.inTurn(() => create({ name: name.value, start, source }));
  });
  byId("rename").onclick = told(async () => {
    const name = nameInput(store.scenario.name);
    if (await agreed("Rename this scenario", field("Name", name))) await store.edit({ action: "rename", name: name.value }).then(list);
  });
  byId("discard").onclick = told(async () => {
    if (!(await agreed("Discard this scenario?", element("p", "It leaves the list. Its file stays in the folder scenarios.")))) return;
    store.inTurn(() => store.ask("edit", { action: "discard", revision: store.scenario.revision }).then(() => openLatest()));
  });
  byId("compare").onclick = told(async () => {
    await list();
    const all = await Promise.all(listing.scenarios.map(({ id }) => ask(`scenarios/${id}/figures`)));
    await agreed("All scenarios", fillTable(element("table"), [["Today", all[0].today], ...listing.scenarios.map(({ name }, at) => [name, all[at].now])]));
  });
  byId("export").onclick = () => store.inTurn(async () => {
    say("Exporting…");
    const { folder } = await store.ask("export", {});
    say(`Exported to ${folder}`);
  });
  store.on("scenarios", told(list));
  await openLatest(location.hash.slice(1));
  if (listing.damaged.length) say(listing.damaged.join(" "), true);
}
