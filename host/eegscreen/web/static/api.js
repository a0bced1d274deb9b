// Talks to the server.

import { say } from "./dom.js";

export const SERVER_GONE = "The page has lost its server. Start “eegscreen serve” again.";
const RETRY_MS = 1000;

/** The response, or an Error with the server's message and whatever else it sent. */
export async function request(method, path, body) {
  const json = body && !(body instanceof FormData);
  const headers = json ? { "Content-Type": "application/json" } : {};
  const response = await fetch(`api/${path}`, {
    method,
    headers,
    body: json ? JSON.stringify(body) : body,
  }).catch(() => {
    const changed = body instanceof FormData && body.has("files");
    throw new Error(changed ? "The files could not be sent. Choose them again." : SERVER_GONE);
  });
  if (response.ok) return response;
  const unexplained = { message: "That failed. The server’s terminal says why." };
  throw Object.assign(new Error(), await response.json().catch(() => unexplained));
}

export const call = async (...details) => (await request(...details)).json();

/** Run `work` for a button, once at a time, and put any failure in `alert`. */
export async function attempt(button, alert, work) {
  // Not `disabled`, which would drop the keyboard's focus.
  if (button.getAttribute("aria-busy")) return;
  button.setAttribute("aria-busy", "true");
  say(alert);
  try {
    await work();
  } catch (error) {
    say(alert, error.message);
  } finally {
    button.removeAttribute("aria-busy");
  }
}

/** Pass on what the server pushes, and null whenever it is gone. Keeps trying. */
export function listen(onNews) {
  const socket = new WebSocket(`ws://${location.host}/api/live`);
  socket.onmessage = (event) => onNews(JSON.parse(event.data));
  socket.onclose = () => {
    onNews(null);
    setTimeout(() => listen(onNews), RETRY_MS);
  };
}
