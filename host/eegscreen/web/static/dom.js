// Builds elements. Every string becomes a text node, so a name or a code is never markup.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

export const el = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace the children, leaving out those that are null, false or empty. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

/** As `fill`, but only if the text differs: a screen reader announces every change. */
export function say(node, ...children) {
  const draft = el("div", {}, ...children);
  if (draft.textContent !== node.textContent) fill(node, ...draft.childNodes);
}

/** Hide or show `node`. If the keyboard's focus was in it, that moves to `heir`. */
export function show(node, visible, heir) {
  const orphaned = !visible && node.contains(document.activeElement);
  node.hidden = !visible;
  if (orphaned) heir?.focus();
}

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

/** The first cell of each row is its heading. */
export function table(headings, rows) {
  const head = el("tr", {}, headings.map((text) => el("th", { scope: "col" }, text)));
  const body = rows.map(([first, ...rest]) =>
    el("tr", {}, el("th", { scope: "row" }, first), rest.map((cell) => el("td", {}, cell))),
  );
  return el("table", {}, el("thead", {}, head), el("tbody", {}, body));
}

export const list = (items) =>
  el("ul", { class: "points" }, items.map((item) => el("li", {}, item)));

/** `text`, with what it has between backticks set as code. */
export const withCode = (text) =>
  text.split(/`([^`]+)`/).map((piece, i) => (i % 2 ? el("code", {}, piece) : piece));

export const percent = (share) => `${Math.round(100 * share)}%`;
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
