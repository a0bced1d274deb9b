// Talks to the server.

export const SERVER_GONE = "The page has lost its server. Start “eegscreen serve” again.";
const RETRY_MS = 1000;

/** The response, or an Error with the server's message and whatever else it sent. */
async function request(method, path, body) {
  const json = body && !(body instanceof FormData);
  const headers = json ? { "Content-Type": "application/json" } : {};
  const response = await fetch(`api/${path}`, {
    method,
    headers,
    body: json ? JSON.stringify(body) : body,
  }).catch(() => {
    const changed = body instanceof FormData && (body.has("files") || body.has("labels"));
    throw new Error(changed ? "The files could not be sent. Choose them again." : SERVER_GONE);
  });
  if (response.ok) return response;
  const unexplained = { message: "That failed. The server’s terminal says why." };
  throw Object.assign(new Error(), await response.json().catch(() => unexplained));
}

export const call = async (...details) => (await request(...details)).json();

/** What the Live and Log tabs ask of a kit. phone/watch.js does the same with no server. */
export const station = {
  start: (session) => call("POST", "session", session),
  cancel: () => call("DELETE", "session"),
  disconnect: () => call("DELETE", "kit"),
  holdings: () => call("GET", "holdings"),
  erase: (whom) => call("POST", "erase", whom),
  async readLog() {
    const log = `log/${await call("POST", "log")}`;
    return {
      view: (query) => call("GET", `${log}?${query}`),
      sheet: (seq) => call("GET", `${log}/result/${seq}`),
      file: async (kind, query) => (await request("GET", `${log}/export/${kind}?${query}`)).blob(),
      saved: () => call("POST", `${log}/saved`),
    };
  },
};

/** Pass on what the server pushes, and null whenever it is gone. Keeps trying. */
export function listen(onNews) {
  const socket = new WebSocket(`ws://${location.host}/api/live`);
  socket.onmessage = (event) => onNews(JSON.parse(event.data));
  socket.onclose = () => {
    onNews(null);
    setTimeout(() => listen(onNews), RETRY_MS);
  };
}
