// A night's decisions: those that the server has on its disk, and those on their way there.

import { ask } from "./page.js";

const POLL_MS = 1500;
const REFUSED = 400;

/**
 * A decision waits in the browser's storage until the server says that it is saved. So it outlives
 * a server that is killed and a tab that is closed, and is sent when the night is opened again.
 */
export class Decisions {
  /** The server's last answer. */
  state = null;
  /** The unsaved decisions, oldest first: what is `sent`, its `window`, and the log's `length` then. */
  waiting = [];
  /** Why the server could not be reached, or could not save. */
  failure = "";

  #prefix;
  #tab = crypto.randomUUID();
  #count = 0;
  #isBusy = false;
  #onChange;
  #onMessage;

  constructor(nightKey, onChange, onMessage) {
    this.#prefix = `vigilab ${nightKey} `;
    this.#onChange = onChange;
    this.#onMessage = onMessage;
  }

  async start() {
    this.state = await (await ask("state")).json();
    this.#takeUpStored();
    this.#exchange();
    setInterval(() => this.#exchange(), POLL_MS);
  }

  add(content, window = null) {
    const sent = { id: `${this.#tab}/${this.#count++}`, ...content };
    const entry = { sent, window, length: this.state.length, order: [Date.now(), this.#count] };
    this.waiting.push(entry);
    inStorage((storage) => storage.setItem(this.#prefix + sent.id, JSON.stringify(entry)));
    this.#exchange();
  }

  /** Return a person's decision on a window, with `isSaved`, or null if the model's stage stands. */
  on(window) {
    const entry = this.waiting.findLast(
      (one) => one.window === window && !this.#isUndone(one.sent),
    );
    if (entry) {
      return entry.sent.stage === null ? null : { ...entry.sent, isSaved: false };
    }
    const saved = this.state.decided[window];
    return saved ? { ...saved, isSaved: true } : null;
  }

  /** Return the `id` and `window` of a reviewer's last decision that is not undone, if any. */
  lastOf(reviewer) {
    const waiting = this.waiting.filter(({ sent }) => sent.about !== "undo");
    const all = [
      ...this.state.standing,
      ...waiting.map(({ sent, window }) => ({ ...sent, window })),
    ];
    return all.findLast((one) => one.reviewer === reviewer && !this.#isUndone(one));
  }

  #isUndone({ id }) {
    return this.waiting.some(({ sent }) => sent.undoes === id);
  }

  /** Take up what an earlier page left unsaved, except where another page has decided since. */
  #takeUpStored() {
    const stored = inStorage((storage) => Object.entries(storage)) ?? [];
    const entries = stored
      .filter(([key]) => key.startsWith(this.#prefix))
      .map(([, text]) => JSON.parse(text));
    entries.sort((a, b) => a.order[0] - b.order[0] || a.order[1] - b.order[1]);
    const tabOf = (id) => id.split("/")[0];
    for (const entry of entries) {
      const saved = this.state.decided[entry.window];
      if (saved && saved.place >= entry.length && tabOf(saved.id) !== tabOf(entry.sent.id)) {
        this.#forget(entry);
        this.#onMessage(
          `An unsaved decision on window ${entry.window + 1} gave way to a later one.`,
        );
      } else {
        this.waiting.push(entry);
      }
    }
  }

  /** Send the waiting decisions in their order. With none, ask what other tabs have decided. */
  async #exchange() {
    if (this.#isBusy) return;
    this.#isBusy = true;
    do {
      const entry = this.waiting[0];
      try {
        this.state = await (await (entry ? send(entry.sent) : ask("state"))).json();
        this.failure = "";
        if (entry) this.#forget(entry);
      } catch (error) {
        if (entry && error.status === REFUSED) {
          this.#forget(entry);
          this.#onMessage(`Not saved. ${error.message}`);
        } else {
          this.failure = error.message;
        }
      }
      this.#onChange();
    } while (this.waiting.length > 0 && !this.failure);
    this.#isBusy = false;
  }

  #forget(entry) {
    this.waiting = this.waiting.filter((other) => other !== entry);
    inStorage((storage) => storage.removeItem(this.#prefix + entry.sent.id));
  }
}

function send(decision) {
  const headers = { "Content-Type": "application/json" };
  return ask("decisions", { method: "POST", headers, body: JSON.stringify(decision) });
}

/** Use the browser's storage, which may be full or switched off. The page must work without it. */
export function inStorage(use) {
  try {
    return use(window.localStorage);
  } catch {
    return null;
  }
}
