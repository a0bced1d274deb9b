// Removes a person from the study's folder, after saying how much that is.

import { call } from "../api.js";
import { $, attempt, count, el, list, say, withCode } from "../dom.js";

function report({ subject, files, rows, remaining }) {
  return el("article", { class: "card", "aria-label": "Withdrawal" },
    el("h2", {}, `${subject} has been withdrawn`),
    el("p", {}, `Removed from the folder: ${count(files.length, "recording")} and ` +
      `${count(rows, "row")} of sheets.`),
    el("h3", {}, "Left for you to do"),
    list(remaining.map(withCode)),
    el("p", { class: "quiet" }, "In place of “eegscreen erase”, you can connect the kit here and " +
      "use “Erase a participant from the kit” on the Log tab."),
  );
}

/** Returns the function that shows what the withdrawals so far have left to do. */
export function setUpWithdrawing() {
  const form = $("#withdraw");
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt($("button", form), $(".alert", form), async () => {
      const subject = form.elements.subject.value.trim();
      const { question } = await call("POST", "study/withdraw", { subject });
      if (!confirm(`${question} This cannot be undone.`)) return;
      await call("POST", "study/withdraw", { subject, confirmed: true });
      form.reset();
      form.scrollIntoView();
    });
  });
  return (withdrawals) => say($("#withdrawals"), withdrawals.map(report).reverse());
}
