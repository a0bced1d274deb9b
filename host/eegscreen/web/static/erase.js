// Erases a participant from the kit, after saying how much that is.

import { $, attempt, count, say } from "./dom.js";
import { checkCode } from "./participant.js";

/** What erasing would take, of the kit's `holdings`. The kit ignores a code's case. */
function affected({ results, signals, damaged }, { code, seq }) {
  const numbers = results
    .filter((result) => (code ? result.code?.toLowerCase() === code.toLowerCase() : result.seq === seq))
    .map((result) => result.seq);
  const logged = new Set(results.map((result) => result.seq));
  const unlisted = code ? signals.filter((number) => !logged.has(number)).length : 0;
  return {
    numbers,
    codeOfSession: results.find((result) => result.seq === seq)?.code,
    signals: signals.filter((number) => numbers.includes(number) || number === seq).length,
    unknown: damaged + unlisted,
  };
}

function question({ numbers, codeOfSession, signals, unknown }, { code, seq }) {
  const which = numbers.length === 1 ? "session" : "sessions";
  const whose = code ? `${code}${numbers.length ? ` (${which} ${numbers.join(", ")})` : ""}`
    : `session ${seq} (${codeOfSession ?? "no code"})`;
  return [
    `Erase ${count(numbers.length, "result")} and ${count(signals, "signal")} of ${whose}`,
    "from the kit?",
    unknown && `The kit also holds ${count(unknown, "session")} that the log cannot show; any ` +
      "of them that match go too.",
    "This cannot be undone.",
  ].filter(Boolean).join(" ");
}

export function setUpErasing(station, onErased) {
  const form = $("#erase");
  const outcome = $("[role=status]", form);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const [by, typed] = [form.elements.by.value, form.elements.whom.value.trim()];
    say(outcome);
    attempt($("button", form), $(".alert", form), async () => {
      if (by === "seq" && !/^[1-9]\d{0,8}$/.test(typed)) {
        throw new Error(`${typed} is not a session’s number. To erase by code, choose Code.`);
      }
      checkCode(typed);
      const whom = by === "seq" ? { seq: Number(typed) } : { code: typed };
      const nothing = new Error(`The kit holds nothing under ${typed}.`);
      const found = affected(await station.holdings(), whom);
      if (!found.numbers.length && !found.signals && !found.unknown) throw nothing;
      if (!confirm(question(found, whom))) return;
      const { results, signals } = await station.erase(whom);
      if (!results && !signals) throw nothing;
      form.reset();
      onErased();
      say(outcome, `Erased ${count(results, "result")} and ${count(signals, "signal")}. ` +
        "What was exported or collected before is not changed.");
    });
  });
}
