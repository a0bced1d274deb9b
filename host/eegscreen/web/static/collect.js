// The Collect tab.

import { call } from "./api.js";
import { $, attempt, count, el, fill, list, say, withCode } from "./dom.js";

function waiting(kit) {
  if (!kit?.status) return "No kit is connected. A sheet can still label what is in the folder.";
  const { name, signals } = kit.status;
  if (signals === null) return `${name} has firmware that keeps no signals.`;
  return `${name} holds ${count(signals, "signal")}.`;
}

function report(done, corrections) {
  const { kit, collected, manifest, sessions, unlabelled, left_out: leftOut, notes } = done;
  const listed = (title, items) => items.length && [el("h3", {}, title), list(items)];
  const title = kit ? `Collected ${count(collected.length, "signal")} from ${kit}` : "Sheet applied";
  return el("article", { class: "card narrow", "aria-label": "Collection" },
    el("h2", { tabindex: "-1" }, title),
    sessions &&
      el("p", {}, el("code", {}, manifest),
        ` lists ${count(sessions, "session")}, ${sessions - unlabelled.length - leftOut} with a label`,
        leftOut && `, ${leftOut} excluded or withdrawn`, "."),
    notes.length && el("div", { class: "caution" }, list(notes.map(withCode))),
    corrections.problemList(done.problems),
    listed("Sessions with no label, which training leaves out", unlabelled),
    listed("Rows of the sheet that were not used", done.unmatched_rows),
  );
}

export function setUpCollect({ folder }, corrections) {
  const form = $("#collect");
  const go = $(".primary", form);
  const alert = $(".alert", form);
  const outcome = $("#collection");
  const bar = $("#collecting progress");
  let shown = "null";
  say($("#folder"), folder);

  function showReport(done) {
    const text = JSON.stringify(done);
    if (text === shown) return;
    shown = text;
    say(alert, done?.failure);
    fill(outcome, done && !done.failure && report(done, corrections));
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(go, alert, async () => {
      const given = new FormData();
      for (const [name, value] of new FormData(form)) {
        if (value.name ?? value) given.append(name, value);
      }
      showReport(null);
      showReport(await call("POST", "collect", given));
      $("h2", outcome).focus();
    });
  });
  $("#collecting button").addEventListener("click", ({ target }) =>
    attempt(target, alert, () => call("DELETE", "collect")),
  );

  return {
    showReport,
    showBusy: (busy) => ($("#collecting").hidden = !busy),
    showKit(kit) {
      say($("#collect-facts"), waiting(kit));
      say(go, kit ? "Collect" : "Apply the sheet");
      form.elements.labels.required = !kit;
      const share = kit?.collecting ?? null;
      $("#collecting button").hidden = share === null;
      if (share === null) bar.removeAttribute("value");
      else bar.value = share;
    },
  };
}
