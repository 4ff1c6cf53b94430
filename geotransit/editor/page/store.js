/* The open scenario. Edits go to the server one at a time, and older answers never replace newer.

It tells of new "lines", a new choice among them included; of new "figures"; and of a new "view". */
import { byId } from "./drawing.js";
import { ask, say, told } from "./server.js";
import { tr } from "./words.js";

const WATCH_MS = 2000;

export function closuresInWords({ stops, people, cutOff }) {
  const words = tr("Stops that close: {count}. They are the nearest for {people} people, and {cutOff} are left with none nearby.", { count: stops.length, people, cutOff });
  return stops.length ? words : "";
}

export class Store extends EventTarget {
  scenario = null;
  figures = null;
  chosen = null;
  view = "lines";
  #part = "";
  #queue = Promise.resolve();
  #asking = new Set();

  on(name, handle) {
    this.addEventListener(name, handle);
  }

  tell(name) {
    this.dispatchEvent(new Event(name));
  }

  get line() {
    return this.scenario?.lines.find((line) => line.id === this.chosen);
  }

  /* The directions and branches of the chosen line that edits apply to. */
  get part() {
    return this.line?.parts.find(({ patterns }) => `${patterns}` === this.#part) ?? this.line?.parts[0];
  }

  /* Whether the figures are of these lines, and whether they are more than an estimate. */
  get scored() {
    return this.figures?.id === this.scenario.id && this.figures.revision === this.scenario.revision;
  }

  get settled() {
    return this.scored && this.figures.isExact;
  }

  get year() {
    return this.settled ? this.figures.year : this.scenario.year;
  }

  ask(path, body) {
    return ask(`scenarios/${this.scenario.id}/${path}`, body);
  }

  choose(id, patterns = "") {
    this.chosen = id;
    this.#part = `${patterns}`;
    this.tell("lines");
  }

  /* Do some work once all that came before it is done. */
  inTurn(work) {
    this.#queue = this.#queue.then(told(work));
    return this.#queue;
  }

  open(scenario) {
    const had = this.line?.patterns.length;
    if (scenario.id !== this.scenario?.id) Object.assign(this, { chosen: null, figures: null });
    else if (scenario.revision < this.scenario.revision) return;
    this.scenario = scenario;
    if (this.line?.patterns.length !== had) this.#part = "";
    history.replaceState(null, "", `#${scenario.id}`);
    this.tell("lines");
    this.#score();
  }

  async reload(id = this.scenario.id) {
    this.open(await ask(`scenarios/${id}`));
  }

  /* `then` gets the scenario before and after, and may return the line to choose. */
  edit(fields, then = () => {}) {
    const of = { line: this.chosen ?? "", patterns: this.part === this.line?.parts[0] ? [] : this.part.patterns };
    byId("saved").textContent = tr("Saving…");
    return this.inTurn(async () => {
      const before = this.scenario;
      try {
        const after = await this.ask("edit", { ...of, ...fields, revision: before.revision });
        this.chosen = then(before, after) ?? this.chosen;
        byId("saved").textContent = tr("Saved");
        say(closuresInWords(after.closes));
        this.open(after);
      } catch (error) {
        byId("saved").textContent = tr("Not changed");
        if (error.status === 409) await this.reload();
        else this.tell("lines");
        throw error;
      }
    });
  }

  /* Follow what another tab does. */
  watch() {
    setInterval(() => this.inTurn(async () => {
      const { revision } = await this.ask("revision");
      if (revision === this.scenario.revision || this.optimising) return;
      await this.reload();
      say(tr("This scenario was changed in another tab."));
    }), WATCH_MS);
  }

  /* The estimate comes first, and does not wait for the exact figures of an earlier edit. */
  #score = told(async () => {
    if (this.figures) await this.#fetch("estimate", () => !this.figures || this.scored);
    await this.#fetch("figures", () => this.settled || this.#asking.has("estimate"));
  });

  async #fetch(path, isDone) {
    if (this.#asking.has(path)) return;
    this.#asking.add(path);
    try {
      while (!isDone()) {
        const found = await this.ask(path);
        if (found.id !== this.scenario.id || found.revision < this.scenario.revision || this.settled) continue;
        if (found.revision > this.scenario.revision) break;
        this.figures = { ...this.figures, ...found, isExact: path === "figures" };
        this.tell("figures");
      }
    } finally {
      this.#asking.delete(path);
    }
  }
}

export const added = (before, after) => after.lines.find((line) => before.lines.every(({ id }) => id !== line.id))?.id;
