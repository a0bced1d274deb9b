// The participant's code and consent, as typed on the Live tab.
// They outlast a reload, so that a repeat never keeps the signal of someone who refused.

import { needsRepeat } from "./advice.js";
import { $, say } from "./dom.js";
import { words } from "./words.js";

const STORED = `eegscreen participant ${location.pathname}`;
// `started` is the last session begun from this form. `refused` has the codes with no consent.
const BLANK = { code: "", keep: true, started: null, refused: [] };

/** Throws unless `code` can be a participant code. Nothing is ever cut from it. */
export function checkCode(code) {
  if (code.length > words.max_code) {
    throw new Error(`That code has ${code.length} characters, and a kit takes at most ` +
      `${words.max_code}. Use a shorter one.`);
  }
  if (!/^[!-~]*$/.test(code)) {
    throw new Error("A code has no spaces or accents, and is never a name. Use one such as P017.");
  }
}

// A browser may forbid storage. It is this tab's alone, and goes when the tab is closed.
function recall() {
  try {
    return JSON.parse(sessionStorage.getItem(STORED));
  } catch {
    return null;
  }
}

function remember(draft) {
  try {
    if (JSON.stringify(draft) === JSON.stringify(BLANK)) sessionStorage.removeItem(STORED);
    else sessionStorage.setItem(STORED, JSON.stringify(draft));
    return true;
  } catch {
    return false;
  }
}

/** What to say if `session` was begun otherwise than the form asks, or else null. */
function ignoredForm(session, { code, keep }) {
  if (session.kept === null) return null; // older firmware does not tell a latecomer
  const otherCode = code && session.code !== code;
  const againstConsent = session.kept && !keep;
  if (!otherCode && !againstConsent) return null;
  const source = session.code ? "from somewhere else" : "without this form, as by the kit’s button";
  return [
    `Session ${session.seq} was started ${source}.`,
    otherCode && `It has ${session.code ? `the code ${session.code}` : "no code"}, not ${code}.`,
    againstConsent && "Its signal is kept, although “Keep the signal” is not ticked.",
    "If that is wrong, cancel it, or erase it by its number on the Log tab.",
  ].filter(Boolean).join(" ");
}

export function setUpParticipant(form) {
  const { code, keep } = form.elements;
  const recalled = recall();
  let draft = { ...BLANK, ...recalled };
  let kit = null;
  let judged = null; // the session or result that the form was last compared with

  function change(changes) {
    draft = { ...draft, ...changes };
    remember(draft);
    if (code.value.trim() !== draft.code) code.value = draft.code;
    keep.checked = draft.keep;
    const { started } = draft;
    const used = started?.code && started.code === draft.code && kit?.status?.last >= started.seq;
    say($("#same-code"),
      used && `This is still the code of session ${started.seq}. Change it for another person.`);
  }

  /** The next person must not inherit the code, but a failed session is run again as it was. */
  function clearIfDone() {
    const { result } = kit ?? {};
    const { started } = draft;
    const ours = result && result.seq === started?.seq && (result.code ?? "") === started.code;
    if (!ours || needsRepeat(result)) return;
    change(draft.code === started.code ? { code: "", keep: true, started: null } : { started: null });
  }

  /** In a new tab, go on with the person whom the kit is measuring, or must measure again. */
  function adopt({ session, result, status }) {
    const last = session ?? (result && needsRepeat(result) ? result : null);
    if (!last || last.kept === null) return;
    const started = { seq: last.seq, code: last.code ?? "" };
    change({ code: started.code, keep: last.kept || !status?.keep_signals, started });
  }

  code.addEventListener("input", () => {
    const typed = code.value.trim();
    change({ code: typed, keep: draft.keep && !draft.refused.includes(typed.toLowerCase()) });
  });
  keep.addEventListener("change", () => change({ keep: keep.checked }));
  // With nowhere to remember a refusal, consent has to be ticked afresh after each reload.
  change({ keep: draft.keep && remember(draft) });

  return {
    /** Begin a session with `station` as the form says. */
    async start(station) {
      checkCode(draft.code);
      const asked = draft;
      const session = { code: asked.code || null };
      if (kit.status?.keep_signals && !asked.keep) session.keep = false;
      const { seq } = await station.start(session);
      const refused = asked.refused.filter((other) => other !== asked.code.toLowerCase());
      if (asked.code && session.keep === false) refused.push(asked.code.toLowerCase());
      change({ started: { seq, code: asked.code }, refused });
      clearIfDone();
    },

    showKit(news) {
      const first = news && !kit;
      kit = news;
      if (first && !recalled && !draft.code && draft.keep) adopt(kit);
      const latest = kit?.session ?? kit?.result;
      const identity = latest ? JSON.stringify([latest.seq, latest.code, latest.kept]) : null;
      if (identity !== judged) {
        // A result from before this page was opened has nothing to do with what is typed now.
        const current = latest && (kit.session || !first);
        say($("#form-ignored"), current && ignoredForm(latest, draft));
        judged = identity;
      }
      $("#keep").hidden = $("#button-keeps").hidden = !kit?.status?.keep_signals;
      // Firmware that names no board runs on the default one.
      say($("#button-name"), words.buttons[kit?.status?.board_name ?? ""] ?? "own");
      clearIfDone();
      change({});
    },
  };
}
