// Follows one kit: its signal, its sessions, and its link as it drops and returns.
// It tells the views what the server's watch.py tells them on the operator's page.

import { phrase } from "../words.js";
import { Lasting, Link, Refused, pause } from "./link.js";
import { listSignals, readLog, toSheet } from "./results.js";
import { Trace } from "./trace.js";

const RETRY_MS = 1000;
const DRAW_MS = 120;
const QUIET_MS = 3000; // a kit streams all the time, and reports each second of a session
const BATTERY_MS = 30_000;

/** A kit that does not know this phone asks for the passkey, and nobody types into a dark screen. */
async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => {
      document.addEventListener("visibilitychange", resolve, { once: true });
    });
  }
}

export class Watch {
  #views;
  #device = null;
  #link = null;
  #kit = null; // what the views show
  #trace = null;
  #contact = {};
  #heard = 0;
  #drawn = 0;
  #lastMessage = 0;
  #lastStatus = 0;
  #reading = false;
  #news = Promise.resolve(); // events are taken in order, though some need a request

  /** `views` has `showKit` and `showSignal`. */
  constructor(views) {
    this.#views = views;
  }

  /** Connects, or throws. From then on it keeps trying until `disconnect`. */
  async connect(device) {
    const first = !this.#kit;
    this.#device = device;
    await this.#open().catch((error) => {
      if (first) this.disconnect();
      else this.#update({ lost: error.message });
      throw error;
    });
    this.#keepUp(device);
  }

  reconnect() {
    return this.connect(this.#device);
  }

  disconnect() {
    this.#device = this.#kit = null;
    this.#link?.close();
    this.#views.showKit(null);
    this.#views.showSignal(null);
  }

  start({ code, ...more }) {
    return this.#link.request("start", code ? { code, ...more } : more);
  }

  cancel() {
    return this.#link.request("cancel");
  }

  async erase(whom) {
    const erased = await this.#link.request("erase", whom);
    this.#update({ result: null });
    await this.#status();
    return erased;
  }

  async holdings() {
    const { rows, damaged } = (await this.readLog(() => {})).view();
    return { results: rows.reverse(), damaged, signals: await listSignals(this.#link) };
  }

  /** With the stream off, because it takes half of a slow link. */
  async readLog(onProgress) {
    this.#reading = true;
    try {
      if (!this.#kit.session) await this.#link.request("stream", { on: false });
      return await readLog(this.#link, () => this.#status(), onProgress);
    } finally {
      this.#reading = false;
      this.#inTurn(() => this.#catchUp());
    }
  }

  #update(changes) {
    if (!this.#device) return;
    this.#kit = { label: "Bluetooth", ...this.#kit, ...changes };
    this.#views.showKit(this.#kit);
  }

  async #status() {
    this.#lastStatus = performance.now();
    const status = await this.#link.request("status");
    this.#update({ status });
    return status;
  }

  async #open() {
    const link = new Link(this.#device, (event) => this.#hear(event));
    this.#link = link;
    this.#trace = new Trace();
    this.#contact = {};
    await link.open();
    const greeting = this.#news.then(() => this.#catchUp({ setClock: true }));
    this.#news = greeting.catch(() => {});
    await greeting.catch((error) => Promise.reject(link.close(error)));
  }

  async #keepUp(device) {
    const ours = () => this.#device === device && this.#link === link;
    let link = this.#link;
    let error = await this.#follow(link);
    while (ours()) {
      const stranded = error instanceof Lasting;
      this.#update({ lost: error.message, stranded });
      this.#views.showSignal(null);
      if (stranded) return;
      await pause(RETRY_MS);
      await untilVisible();
      if (!ours()) return;
      const opening = this.#open();
      link = this.#link;
      error = await opening.then(() => this.#follow(link), (failure) => failure);
    }
  }

  /** Until the link ends. A kit that has gone quiet is asked what it is doing. */
  async #follow(link) {
    this.#heard = performance.now();
    const timer = setInterval(() => {
      const now = performance.now();
      if (this.#reading) return;
      if (now > this.#heard + QUIET_MS) {
        this.#heard = now;
        if (now > this.#drawn + QUIET_MS) this.#views.showSignal(null);
        if (this.#kit?.session && now > this.#lastMessage + QUIET_MS) this.#update({ silent: true });
        this.#inTurn(() => this.#catchUp());
      } else if (now > this.#lastStatus + BATTERY_MS && !this.#kit?.session) {
        this.#lastStatus = now;
        this.#inTurn(() => this.#status());
      }
    }, QUIET_MS / 3);
    return link.ended.finally(() => clearInterval(timer));
  }

  /** A step that fails ends the link: a page that froze on "connected" would be worse. */
  #inTurn(step) {
    const link = this.#link;
    this.#news = this.#news.then(step).catch((error) => link.close(error));
  }

  #hear(event) {
    const now = performance.now();
    this.#lastMessage = now;
    if (this.#kit?.silent) this.#update({ silent: false });
    // A session's last message can be lost while the stream goes on.
    if (event.type !== "raw" && event.type !== "contact") {
      this.#heard = now;
      this.#inTurn(() => this.#take(event));
      return;
    }
    if (!this.#kit?.session) this.#heard = now;
    if (event.type === "raw") this.#trace.push(event);
    else this.#contact = { quality: event.quality, cue: event.cue };
    if (event.type === "contact" || now > this.#drawn + DRAW_MS) {
      this.#drawn = now;
      this.#views.showSignal({ ...this.#trace.picture, ...this.#contact });
    }
  }

  async #take(event) {
    if (!this.#kit) return;
    const { session } = this.#kit;
    switch (event.type) {
      case "started":
        return this.#begin(event.seq, event.code, event.kept ?? false, "contact");
      case "progress":
        if (!session) return this.#catchUp();
        return this.#update({ session: { ...session, ...event } });
      case "result":
        return this.#show(event);
      case "cancelled":
        return this.#update({ session: null, message: phrase("cancelled") });
      case "failed":
        return this.#update({ session: null, message: phrase("failed", event) });
    }
  }

  /** `kept` is null if the kit has not said. */
  #begin(seq, code, kept, phase) {
    this.#contact = {};
    const session = { seq, code, kept, phase, quality: null, elapsed: null };
    this.#update({ session, result: null, message: null });
  }

  async #show(message) {
    this.#update({ session: null, result: toSheet(message, this.#kit.status.name), message: null });
    await this.#status();
  }

  /** Ask the kit for what its events may not have told. */
  async #catchUp({ setClock = false } = {}) {
    const link = this.#link;
    const status = await link.request("status");
    const current = "time" in status; // the earliest firmware has no clock, and no `judge`
    if (current && setClock) {
      // It refuses a date that cannot be right, and its results then have none.
      await link.request("clock", { time: Math.floor(Date.now() / 1000) }).catch(unlessRefused);
    }
    const { status: before, session } = this.#kit ?? {};
    if (before && before.last !== status.last && !session) {
      this.#update({ result: null, message: phrase("missed") });
    }
    this.#update({ status, unjudged: !current, lost: null, stranded: false });
    const coming = (status.last ?? 0) + 1;
    if (["contact", "measure"].includes(status.state)) {
      // After a cancelled session, the next has the same number.
      const told = "keeping" in status;
      const another = told && (session?.code !== status.code || session?.kept !== status.keeping);
      if (session?.seq !== coming || another) {
        this.#begin(coming, status.code ?? null, status.keeping ?? null, status.state);
      }
    } else if (session) {
      await this.#fetch(session);
    }
    if (!this.#reading) await link.request("stream", { on: true, ...(current && { judge: true }) });
  }

  /** The result of a session that ended unseen. Never that of another person. */
  async #fetch(session) {
    const stored = await this.#link.request("result").catch(unlessRefused);
    if (stored.code === "busy" && stored instanceof Refused) return; // its events will say more
    if (stored.seq === session.seq && [null, stored.code].includes(session.code)) {
      await this.#show(stored);
    } else {
      const message = phrase(stored.seq >= session.seq ? "missed" : "unfinished");
      this.#update({ session: null, message });
    }
  }
}

/** For `catch`: a refusal becomes the value, and any other error goes on. */
function unlessRefused(error) {
  if (error instanceof Refused) return error;
  throw error;
}
