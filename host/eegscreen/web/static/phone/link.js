// One connection to a kit over Web Bluetooth: requests, their replies, and events.

import { format, words } from "../words.js";

const [SERVICE, TO_KIT, FROM_KIT] = [1, 2, 3].map((n) => `6e40000${n}-b5a3-f393-e0a9-e50e24dcca9e`);
const PAYLOAD = 20; // fits any MTU, which a page cannot ask for
const LONGEST_LINE = 4096;
const CONNECT_MS = 20_000; // gatt.connect() may wait for ever
const PAIRING_MS = 60_000; // the kit then hangs up
const PAIRING_RETRY_MS = 1000;
const REPLY_MS = 12_000;

const LOST = "The Bluetooth link was lost. Move closer.";
const UNREACHED = "The kit cannot be reached. Check that it is on and near, and that no other " +
  "phone is connected to it.";
const UNPAIRED = "Pairing failed. Connect again, and type the kit’s passkey within 30 s. After " +
  "three failures, switch the kit off and on. If no passkey is asked for, forget the kit in the " +
  "phone’s Bluetooth settings. If that does not help, the kit may be too short of memory to pair: " +
  "run “eegscreen doctor” over USB.";

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** An error that another try would only repeat, or make worse. */
export class Lasting extends Error {}

/** The kit's own refusal. `code` is the protocol's. */
export class Refused extends Error {
  constructor({ code, message }) {
    super(format(words.refusals[code] ?? words.refusals[""], { message }));
    this.code = code;
  }
}

/** The browser's chooser. Call it from a click. */
export const chooseKit = () =>
  navigator.bluetooth.requestDevice({ filters: [{ services: [SERVICE] }] });

/**
 * Whether an operation failed only because the system was busy. Any other error may be a failed
 * pairing, which another try would repeat: Chrome on Android reports one as a NotSupportedError.
 * Ref: Chromium's BluetoothError, where "Not paired" and "Authentication failed" are NetworkErrors.
 */
const isPassing = ({ name, message }) =>
  name === "NetworkError" && !/authenticat|encrypt|pair/i.test(message);

function parse(line) {
  try {
    return JSON.parse(line.slice(line.lastIndexOf('{"v":')));
  } catch {
    return null; // as good as lost, and noticed as such
  }
}

export class Link {
  #device;
  #onEvent;
  #toKit = null;
  #listening = new AbortController();
  #unfinished = "";
  #id = 0;
  #exchange = null;
  #turn = Promise.resolve(); // a browser may refuse a second operation while one is under way
  #ending = null;

  /** Why the link ended, as an Error, or null while it lasts. */
  failure = null;
  /** Resolves with `failure`. */
  ended = new Promise((resolve) => (this.#ending = resolve));

  constructor(device, onEvent) {
    this.#device = device;
    this.#onEvent = onEvent;
  }

  /** Connect and pair. */
  async open() {
    const { signal } = this.#listening;
    try {
      await this.#within(CONNECT_MS, UNREACHED, this.#device.gatt.connect());
    } catch {
      throw this.close(new Error(UNREACHED));
    }
    this.#device.addEventListener("gattserverdisconnected", () => this.close(), { signal });
    try {
      await this.#within(PAIRING_MS, UNPAIRED, this.#pair());
    } catch {
      // The kit stops pairing after three failures, so a person decides on the next try.
      this.close();
      throw new Lasting(UNPAIRED);
    }
  }

  /** End the link, and return the first reason that was given for that. */
  close(reason = new Error(LOST)) {
    if (!this.failure) {
      this.failure = reason;
      this.#listening.abort();
      this.#exchange?.reject(reason);
      this.#device.gatt.disconnect();
      this.#ending(reason);
    }
    return this.failure;
  }

  /** The reply, with the log's `entries` that came before it. */
  request(cmd, values = {}) {
    const reply = this.#turn.then(() => this.#ask({ cmd, ...values }));
    this.#turn = reply.catch(() => {});
    return reply;
  }

  async #pair() {
    const { signal } = this.#listening;
    // A disconnection invalidates these objects, so each connection finds them anew.
    const service = await this.#device.gatt.getPrimaryService(SERVICE);
    this.#toKit = await service.getCharacteristic(TO_KIT);
    const fromKit = await service.getCharacteristic(FROM_KIT);
    const hear = ({ target }) => this.#hear(target.value);
    fromKit.addEventListener("characteristicvaluechanged", hear, { signal });
    // The kit asks to pair at once. While the system's prompt is up, an operation can fail.
    for (;;) {
      try {
        await fromKit.startNotifications();
        return await this.#write("\n"); // the kit takes a write only once it is paired
      } catch (error) {
        if (!isPassing(error) || this.failure) throw error;
        await pause(PAIRING_RETRY_MS);
      }
    }
  }

  async #within(ms, complaint, work) {
    const timer = setTimeout(() => this.close(new Error(complaint)), ms);
    return work.finally(() => clearTimeout(timer));
  }

  async #write(text) {
    const bytes = new TextEncoder().encode(text);
    for (let start = 0; start < bytes.length; start += PAYLOAD) {
      await this.#toKit.writeValueWithResponse(bytes.slice(start, start + PAYLOAD));
    }
  }

  async #ask(request) {
    if (this.failure) throw this.failure;
    const id = ++this.#id;
    const entries = [];
    const answer = new Promise((resolve, reject) => {
      this.#exchange = { id, entries, resolve, reject };
    });
    const line = `${JSON.stringify({ v: words.protocol, id, ...request })}\n`;
    const sent = this.#write(line).catch(() => this.close());
    const silent = "The kit has stopped answering.";
    const [reply] = await this.#within(REPLY_MS, silent, Promise.all([answer, sent]));
    if (reply.type === "error") throw new Refused(reply);
    return { ...reply, entries };
  }

  #hear(packet) {
    const lines = (this.#unfinished + new TextDecoder().decode(packet)).split("\n");
    this.#unfinished = lines.pop().slice(-LONGEST_LINE);
    for (const message of lines.map(parse)) {
      if (typeof message?.type !== "string" || this.failure) continue;
      if (message.v > words.protocol) {
        this.close(new Lasting("This kit is newer than this page. Write the page out again " +
          "with “eegscreen phone”."));
      } else if ("id" in message) {
        if (message.id === this.#exchange?.id) this.#exchange.resolve(message);
      } else if (message.type === "entry") {
        this.#exchange?.entries.push(message);
      } else {
        this.#onEvent(message);
      }
    }
  }
}
