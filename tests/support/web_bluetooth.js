// `navigator.bluetooth` over the virtual radio, which `air()` reaches: see web_bluetooth.py.
// It follows the algorithms of the Web Bluetooth specification for the part that a page needs.
// Where that lets a browser refuse or wait for ever, this does so.

(() => {
  if (!isSecureContext) return;
  const POLL_MS = 40;
  const failure = (name, message = `The bridge gives ${name}.`) => new DOMException(message, name);
  const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));

  function valid(uuid) {
    if (/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(uuid)) return uuid;
    throw new TypeError(`${uuid} is not a valid UUID.`);
  }

  function makeDevice(name) {
    const device = Object.assign(new EventTarget(), { id: "virtual", name });
    const allowed = new Set();
    let active = new Set(); // the algorithms under way; a disconnection empties it
    let attributes = new Map(); // the objects of this connection, by UUID
    let notified = new Set();
    let services = {};
    let busy = false;

    function cleanUp() {
      gatt.connected = false;
      [active, attributes, notified] = [new Set(), new Map(), new Set()];
      device.dispatchEvent(new Event("gattserverdisconnected", { bubbles: true }));
    }

    async function listen(connection) {
      while (connection === attributes) {
        const { uuid, packets, connected } = JSON.parse(await air("poll"));
        for (const text of packets) {
          if (connection !== attributes || !notified.has(uuid)) continue;
          const characteristic = attributes.get(uuid);
          const bytes = Uint8Array.from(text, (letter) => letter.charCodeAt(0));
          characteristic.value = new DataView(bytes.buffer);
          characteristic.dispatchEvent(new Event("characteristicvaluechanged", { bubbles: true }));
        }
        if (!connected && connection === attributes) cleanUp();
        await pause();
      }
    }

    /** The checks before a GATT operation, and the "connection-checking wrapper" around it. */
    async function operate(owner, work, { alone = false } = {}) {
      if (!gatt.connected) throw failure("NetworkError");
      if (owner !== gatt && attributes.get(owner.uuid) !== owner) {
        throw failure("InvalidStateError");
      }
      if (alone && busy) throw failure("NetworkError");
      const algorithm = {};
      active.add(algorithm);
      busy ||= alone;
      const [outcome] = await Promise.allSettled([Promise.resolve().then(work)]);
      busy &&= !alone;
      if (!active.delete(algorithm)) throw failure("NetworkError");
      if (outcome.reason) throw outcome.reason;
      return outcome.value;
    }

    function child(uuid, exists, make) {
      if (!exists) throw failure("NotFoundError");
      if (!attributes.has(uuid)) attributes.set(uuid, Object.assign(new EventTarget(), make()));
      return attributes.get(uuid);
    }

    const makeCharacteristic = (service, uuid, properties) => ({
      service,
      uuid,
      properties,
      value: null,
      async startNotifications() {
        await operate(this, () => {
          if (!properties.notify) throw failure("NotSupportedError");
        }, { alone: true });
        notified.add(uuid);
        return this;
      },
      async writeValueWithResponse(value) {
        if (!ArrayBuffer.isView(value) && !(value instanceof ArrayBuffer)) throw new TypeError();
        const bytes = new Uint8Array(value.buffer ?? value, value.byteOffset, value.byteLength);
        const copy = [...bytes];
        if (copy.length > 512) throw failure("InvalidModificationError");
        await operate(this, async () => {
          const error = properties.write ? await air("write", copy) : "NotSupportedError";
          if (error) throw failure(...[error].flat());
        }, { alone: true });
      },
    });

    const makeService = (uuid) => ({
      device,
      uuid,
      isPrimary: true,
      async getCharacteristic(wanted) {
        const properties = services[uuid][valid(wanted)];
        const make = () => makeCharacteristic(this, wanted, properties);
        return operate(this, () => child(wanted, properties, make));
      },
    });

    const gatt = {
      device,
      connected: false,
      async connect() {
        if (gatt.connected) return gatt;
        const algorithm = {};
        active.add(algorithm);
        let found = null;
        while (active.has(algorithm) && !(found = await air("connect"))) await pause();
        if (!active.delete(algorithm)) {
          if (found) air("disconnect");
          throw failure("AbortError");
        }
        services = found;
        gatt.connected = true;
        listen(attributes);
        return gatt;
      },
      disconnect() {
        active = new Set();
        if (!gatt.connected) return;
        air("disconnect");
        cleanUp();
      },
      async getPrimaryService(uuid) {
        if (!allowed.has(valid(uuid))) throw failure("SecurityError");
        return operate(gatt, () => child(uuid, services[uuid], () => makeService(uuid)));
      },
    };
    return { device: Object.assign(device, { gatt }), allowed };
  }

  let known = null;
  const bluetooth = Object.assign(new EventTarget(), {
    async requestDevice({ filters, optionalServices = [], acceptAllDevices = false } = {}) {
      if (Boolean(filters) === acceptAllDevices || filters?.length === 0) throw new TypeError();
      const wanted = filters?.map((filter) => filter.services.map(valid)) ?? [[]];
      optionalServices.forEach(valid);
      if (!navigator.userActivation.isActive) throw failure("SecurityError");
      const seen = await air("scan");
      const matches = (uuids) => uuids.every((uuid) => seen.services.includes(uuid));
      if (!seen || !wanted.some(matches)) throw failure("NotFoundError");
      known ??= makeDevice(seen.name);
      for (const uuid of [...wanted.flat(), ...optionalServices]) known.allowed.add(uuid);
      return known.device;
    },
  });
  Object.defineProperty(Navigator.prototype, "bluetooth", { get: () => bluetooth });
})();
