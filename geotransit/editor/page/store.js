/* The open scenario. Edits go to the server one at a time, and older answers never replace newer. */
import { byId } from "./drawing.js";
import { ask, say, told } from "./server.js";

const WATCH_MS = 2000;

export class Store extends EventTarget {
  scenario = null;
  figures = null;
  chosen = null;
  #queue = Promise.resolve();
  #scoring = false;

  on(name, handle) {
    this.addEventListener(name, handle);
  }

  get line() {
    return this.scenario.lines.find((line) => line.id === this.chosen);
  }

  get scored() {
    return this.figures?.id === this.scenario.id && this.figures.revision === this.scenario.revision;
  }

  ask(path, body) {
    return ask(`scenarios/${this.scenario.id}/${path}`, body);
  }

  choose(id) {
    this.chosen = id;
    this.dispatchEvent(new Event("lines"));
  }

  /* Do some work once all that came before it is done. */
  inTurn(work) {
    this.#queue = this.#queue.then(told(work));
    return this.#queue;
  }

  open(scenario) {
    if (scenario.id !== this.scenario?.id) Object.assign(this, { chosen: null, figures: null });
    else if (scenario.revision < this.scenario.revision) return;
    this.scenario = scenario;
    history.replaceState(null, "", `#${scenario.id}`);
    this.dispatchEvent(new Event("lines"));
    this.#score();
  }

  async reload(id = this.scenario.id) {
    this.open(await ask(`scenarios/${id}`));
  }

  /* `then` gets the scenario before and after, and may return the line to choose. */
  edit(fields, then = () => {}) {
    const line = this.chosen ?? "";
    byId("saved").textContent = "Saving…";
    return this.inTurn(async () => {
      const before = this.scenario;
      try {
        const after = await this.ask("edit", { line, ...fields, revision: before.revision });
        this.chosen = then(before, after) ?? this.chosen;
        byId("saved").textContent = "Saved";
        say("");
        this.open(after);
      } catch (error) {
        byId("saved").textContent = "Not changed";
        if (error.status === 409) await this.reload();
        else this.dispatchEvent(new Event("lines"));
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
      say("This scenario was changed in another tab.");
    }), WATCH_MS);
  }

  #score = told(async () => {
    if (this.#scoring) return;
    this.#scoring = true;
    try {
      while (!this.scored) {
        const figures = await this.ask("figures");
        if (figures.id !== this.scenario.id || figures.revision < this.scenario.revision) continue;
        if (figures.revision > this.scenario.revision) break;
        this.figures = figures;
        this.dispatchEvent(new Event("figures"));
      }
    } finally {
      this.#scoring = false;
    }
  });
}

export const added = (before, after) => after.lines.find((line) => before.lines.every(({ id }) => id !== line.id))?.id;
