/* Choosing, making, naming and exporting scenarios. */
import { byId, element } from "./drawing.js";
import { ask, say, told } from "./server.js";
import { tr } from "./words.js";

/* Show a dialog, and tell whether it was agreed to. */
function agreed(title, ...parts) {
  const dialog = byId("dialog");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("div").replaceChildren(...parts);
  dialog.returnValue = "";
  dialog.showModal();
  dialog.querySelector("input")?.select();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "ok"), { once: true }));
}

function field(text, input) {
  const row = element("div", "", { className: "row" }), label = element("label", text);
  label.append(input);
  row.append(label);
  return row;
}

function showExport({ folder, path, isCurrent }) {
  const box = byId("exported");
  box.hidden = !folder;
  box.firstElementChild.textContent = isCurrent ? tr("The export of these lines") : tr("The last export, from before your edits");
  box.lastElementChild.textContent = path;
  for (const link of box.querySelectorAll("a")) link.href = `exports/${encodeURIComponent(folder)}/${link.dataset.file}`;
}

export async function addScenarios(city, store) {
  let listing;

  async function list() {
    listing = await ask("scenarios");
    byId("scenario").replaceChildren(...listing.scenarios.map(({ id, name }) => element("option", name, { value: id })));
    byId("scenario").value = store.scenario?.id;
    store.scenarios = listing.scenarios;
    if (store.scenario) store.tell("listed");
  }

  async function create(request) {
    if (request.start === "design") say(tr("Fetching the design. If no run has made it yet, that takes a few minutes."));
    store.open(await ask("scenarios", request));
    say("");
    await list();
  }

  async function openLatest(wanted) {
    await list();
    const found = listing.scenarios.find(({ id }) => id === wanted) ?? listing.scenarios.at(-1);
    if (found) await store.reload(found.id).then(list);
    else await create({ name: tr("My first scenario"), start: city.hasToday ? "today" : "nothing" });
  }

  const nameInput = (value) => element("input", "", { value, required: true, maxLength: 200 });
  byId("scenario").onchange = ({ target: { value } }) => store.inTurn(() => store.reload(value).then(list));
  byId("new").onclick = told(async () => {
    const starts = [
      ...(city.hasToday ? [[tr("Today's network"), "today"]] : []),
      ...listing.designs.map((name) => [tr("Design {name}", { name }), "design", name]),
      [tr("No buses"), "nothing"],
      [tr("A copy of this scenario"), "scenario", store.scenario.id],
    ];
    const name = nameInput(tr("Scenario {count}", { count: listing.scenarios.length + 1 })), from = element("select");
    from.append(...starts.map(([text]) => element("option", text)));
    if (!(await agreed(tr("A new scenario"), field(tr("Name"), name), field(tr("Start from"), from)))) return;
    const [, start, source] = starts[from.selectedIndex];
    store.inTurn(() => create({ name: name.value, start, source }));
  });
  byId("rename").onclick = told(async () => {
    const name = nameInput(store.scenario.name);
    if (await agreed(tr("Rename this scenario"), field(tr("Name"), name))) await store.edit({ action: "rename", name: name.value }).then(list);
  });
  byId("discard").onclick = told(async () => {
    if (!(await agreed(tr("Discard this scenario?"), element("p", tr("It leaves the list. Its file stays in the folder scenarios."))))) return;
    store.inTurn(() => store.ask("edit", { action: "discard", revision: store.scenario.revision }).then(() => openLatest()));
  });
  byId("export").onclick = () => store.inTurn(async () => {
    say(tr("Exporting… In a large city that takes a minute."));
    await store.ask("export", {});
    await store.reload();
    byId("exported").open = true;
    say(tr("Exported. Its links stay under the scenario's name."));
  });
  store.on("lines", () => showExport(store.scenario.export));
  store.on("scenarios", told(list));
  await openLatest(location.hash.slice(1));
  if (listing.damaged.length) say(listing.damaged.join(" "), true);
}
