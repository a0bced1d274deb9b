// Shows the study's open problems, and settles them as `eegscreen amend` does.

import { call } from "../api.js";
import { $, $$, attempt, count, el, fill, say, withCode } from "../dom.js";

// `by` are the arguments of `amend` that mark a correction as of this kind; the first kind that
// fits is taken. `fields` are asked for, `optional` ones may stay empty, and `fixed` is added.
const ACTIONS = {
  whose: {
    title: "Say whose a session is",
    by: ["session", "subject"],
    fields: ["session", "subject"],
    optional: ["label"],
  },
  label: { title: "Choose a person’s label", by: ["label"], fields: ["subject", "label"] },
  same: {
    title: "Confirm: one person",
    by: ["same_person"],
    fields: ["subject"],
    fixed: { same_person: true },
  },
  exclude: { title: "Exclude a session", by: ["exclude"], fields: ["session", "exclude"] },
  include: {
    title: "Include a session again",
    by: ["session", "include"],
    fields: ["session"],
    fixed: { include: true },
  },
  value: { title: "Set an age or other value", by: ["values"], fields: ["subject", "column", "value"] },
  reinstate: {
    title: "Undo a “withdrawn” in a sheet",
    by: ["reinstate"],
    fields: ["subject"],
    fixed: { reinstate: true },
  },
  // These have nothing to ask, and only a problem offers them.
  confirm: { title: "Use these rows", by: ["confirm"], fields: [] },
  reject: { title: "Leave unused", by: ["reject"], fields: [] },
  unlisted: { title: "Include them again", by: ["include"], fields: [] },
};

const kindOf = (correction) =>
  Object.keys(ACTIONS).find((kind) => ACTIONS[kind].by.every((name) => name in correction));

export function setUpCorrections() {
  const dialog = $("#correction");
  const form = $("form", dialog);
  const { action } = form.elements;
  const inputs = $$("[name]", form).filter((input) => input !== action);
  let offered = {};

  function showFields() {
    const { fields, optional = [] } = ACTIONS[action.value];
    for (const input of inputs) {
      input.disabled = input.closest("label").hidden = ![...fields, ...optional].includes(input.name);
    }
    const { label } = form.elements;
    label.required = fields.includes("label");
    say(label.options[0], label.required ? "Choose one" : "Say nothing about the label");
    say($(".alert", form));
  }

  /** With no `correction`, any can be chosen. `reason` is the problem that it would settle. */
  function open(correction = null, reason = null) {
    const only = correction && kindOf(correction);
    const kinds = only ? [only] : Object.keys(ACTIONS).filter((kind) => ACTIONS[kind].fields.length);
    offered = correction ?? {};
    fill(action, kinds.map((value) => el("option", { value }, ACTIONS[value].title)));
    action.closest("label").hidden = Boolean(only);
    const known = { ...offered, column: Object.keys(offered.values ?? {})[0] };
    for (const input of inputs) input.value = known[input.name] ?? "";
    say($("h2", form), only ? ACTIONS[only].title : "Correct the study");
    say($("#correction-reason"), reason);
    showFields();
    dialog.showModal();
    inputs.find((input) => !input.disabled && !input.value)?.focus();
  }

  function chosen() {
    const { fields, fixed } = ACTIONS[action.value];
    if (!fields.length) return offered;
    const filled = inputs.filter((input) => !input.disabled && input.value.trim());
    const { column, value = "", ...named } =
      Object.fromEntries(filled.map((input) => [input.name, input.value.trim()]));
    return { ...named, ...fixed, ...(column && { values: { [column]: value } }) };
  }

  action.addEventListener("change", showFields);
  // What the last correction changed stays in sight until the next click.
  $("main").addEventListener("click", () => say($("#corrected")));
  $("#correction-cancel").addEventListener("click", () => dialog.close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt($(".primary", form), $(".alert", form), async () => {
      const { changes } = await call("POST", "study/amend", chosen());
      dialog.close();
      say($("#corrected"), ["The correction is saved.", ...changes].join(" "));
    });
  });

  function problem({ code, parts }) {
    const isText = (part) => typeof part === "string";
    const title = (part) => ACTIONS[kindOf(part)].title;
    const plain = parts.map((part) => (isText(part) ? part : `“${title(part)}”`)).join("");
    const piece = (part) => isText(part) ? withCode(part)
      : el("button", { type: "button", click: () => open(part, plain) }, title(part));
    return el("li", { class: "caution", "data-code": code }, parts.map(piece));
  }

  return {
    open,
    /** The open problems, each with a button for every way to settle it. */
    problemList: (problems) => problems.length
      ? [el("h3", {}, `${count(problems.length, "problem")} to settle`),
        el("ul", { class: "problems" }, problems.map(problem))]
      : el("p", { class: "quiet" }, "No problems are open."),
  };
}
