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

/* Return the places in a line of the patterns that are likest some others. An edit may reorder them. */
function follow(runs, line) {
  const hops = ({ calls }) => new Set(calls.slice(1).map((stop, at) => `${calls[at]} ${stop}`)), places = [];
  for (const run of line ? runs : []) {
    const own = hops(run), likeness = line.patterns.map((pattern, at) => {
      const other = hops(pattern), shared = [...own].filter((hop) => other.has(hop)).length;
      const ties = (pattern.calls[0] === run.calls[0]) + (pattern.calls.at(-1) === run.calls.at(-1)) + (pattern.perHour === run.perHour);
      return places.includes(at) ? -1 : shared / (own.size + other.size - shared) + ties / 1000;
    });
    places.push(likeness.indexOf(Math.max(...likeness)));
  }
  return places.sort((a, b) => a - b);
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

  get #runs() {
    return this.part === this.line?.parts[0] ? [] : this.part.patterns.map((at) => this.line.patterns[at]);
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
    const had = this.line?.patterns.length, runs = this.#runs;
    if (scenario.id !== this.scenario?.id) Object.assign(this, { chosen: null, figures: null });
    else if (scenario.revision < this.scenario.revision) return;
    this.scenario = scenario;
    this.#part = this.line?.patterns.length === had ? `${follow(runs, this.line)}` : "";
    history.replaceState(null, "", `#${scenario.id}`);
    this.tell("lines");
    this.#score();
  }

  async reload(id = this.scenario.id) {
    this.open(await ask(`scenarios/${id}`));
  }

  /* Edit some `runs` of the chosen line, by default its chosen part.
  `then` gets the scenario before and after, and may return the line to choose. */
  edit({ runs = this.#runs, ...fields }, then = () => {}) {
    const line = this.chosen ?? "";
    byId("saved").textContent = tr("Saving…");
    return this.inTurn(async () => {
      const before = this.scenario;
      try {
        const patterns = follow(runs, before.lines.find(({ id }) => id === line));
        const after = await this.ask("edit", { line, patterns, ...fields, revision: before.revision });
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
