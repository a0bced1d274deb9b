// The Live tab, once a kit is connected.

import { traceChart } from "./charts.js";
import { $, attempt, count, el, fill, say, show } from "./dom.js";
import { setUpParticipant } from "./participant.js";
import { showSheet } from "./sheet.js";
import { words } from "./words.js";

const LOW_ROOM = 20;
const LOW_SIGNAL_ROOM = 5;
const LOW_BATTERY_PERCENT = 20;

function alerts({ lost, silent, stranded, session, status }, modelId) {
  const texts = [];
  if (lost) {
    const after = session ? " If the kit has power it finishes the session meanwhile." : "";
    texts.push(`${lost}${stranded ? "" : " The page reconnects by itself."}${after}`);
  } else if (silent) {
    texts.push("The kit has fallen silent. Check its cable and its battery, and look at the kit " +
      "to see whether it is still measuring.");
  }
  if (status?.fault) texts.push(`The kit cannot run sessions: ${status.fault}.`);
  const freeing = status?.blind ? "Export it with “eegscreen log --unblind --out FILE”."
    : "Export it on the Log tab.";
  if (status?.free === 0) texts.push(`The kit’s log is full. ${freeing}`);
  else if (status?.room === 0) texts.push("The kit has no room for another signal. Collect them.");
  const cautions = [];
  if (status?.can_pair === false) {
    cautions.push("The kit is too short of memory to pair over Bluetooth, so a new phone cannot " +
      "connect. Restart it. If that does not help, deploy a smaller model.");
  }
  if ((status?.battery_percent ?? 100) <= LOW_BATTERY_PERCENT) {
    cautions.push(`The kit’s battery is at ${status.battery_percent}%. Charge it soon, but never ` +
      "while the electrodes are on a person.");
  }
  if (status?.free && status.free <= LOW_ROOM) {
    const room = count(status.free, "more result");
    cautions.push(`The log has room for ${room}. ${freeing}`);
  }
  if (status?.room && status.room <= LOW_SIGNAL_ROOM) {
    cautions.push(`The kit has room for ${count(status.room, "more signal")}. Collect them soon.`);
  }
  if (modelId && status?.model && status.model !== modelId) {
    cautions.push(`This kit runs model ${status.model}, which is not the one that uploads use.`);
  }
  return [
    texts.map((text) => el("p", { class: "alert" }, text)),
    cautions.map((text) => el("p", { class: "caution" }, text)),
  ];
}

function facts({ label, status }) {
  const known = status?.model && [
    `electrodes at ${status.channel}`,
    `sessions of ${status.seconds} s`,
    status.demo && "demonstration model",
    status.blind && "blind",
    status.keep_signals && `room for ${count(status.room ?? 0, "signal")}`,
  ];
  const battery = Number.isFinite(status?.battery_percent) && `battery ${status.battery_percent}%`;
  return [label, battery, ...(known || [])].filter(Boolean).join(" · ");
}

/** What stands in for the contact advice while there is none. */
function waiting(kit) {
  if (kit?.lost) return ["Waiting for the signal", "The kit is out of reach."];
  if (kit?.silent) return ["Waiting for the signal", "The kit is not answering."];
  if (kit?.unjudged && !kit.session) {
    return ["Not checked yet", "This kit’s firmware checks the contact once you press Start."];
  }
  return ["Waiting for the signal", "The first reading takes 2 s."];
}

function keepingText({ session, status }) {
  if (session.kept) return "The signal is being kept.";
  if (session.kept === null && status?.keep_signals) {
    return "The signal may be kept: this kit’s firmware does not say.";
  }
  return "The signal is not kept.";
}

/** Disconnecting ends a virtual kit, and with it all that it has stored. */
function mayDisconnect({ practice, status }) {
  const unsaved = practice && status ? status.last - status.exported : 0;
  return !unsaved || confirm(`Disconnecting ends the virtual kit. Its log is then lost, with ` +
    `${count(unsaved, "result")} that you have not saved on the Log tab. Disconnect?`);
}

function showProgress(kit) {
  const { phase, elapsed, seconds, code, seq, kept } = kit.session;
  const unheard = kit.lost || kit.silent;
  const measuring = !unheard && phase === "measure" && elapsed !== null;
  const before = unheard ? "Waiting for the kit" : "Checking the contact";
  const doing = measuring ? `Measuring, ${seconds - elapsed} s left` : before;
  say($("#phase"), code ? `${doing} · ${code}` : doing);
  say($("#session h3"), `Session ${seq}`);
  say($("#keeping"), keepingText(kit));
  $("#keeping").dataset.kept = kept;
  const bar = $("#session progress");
  if (measuring) bar.value = elapsed / seconds;
  else bar.removeAttribute("value");
}

export function setUpLive(station, { modelId }) {
  const form = $("#session");
  const alert = $(".alert", form);
  const participant = setUpParticipant(form);
  let kit = null;
  let signal = null;
  let shownResult = "null";

  function act(button, work) {
    button.addEventListener("click", ({ detail: clicks }) => {
      // Cancel appears where Start was, under the second half of a double click.
      if (clicks < 2) attempt(button, alert, work);
    });
  }
  act($("#disconnect"), () => mayDisconnect(kit) && station.disconnect());
  act($("#cancel"), () => station.cancel());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt($(".primary", form), alert, () => participant.start(station));
  });

  function showContact() {
    const latest = kit?.session?.quality ? kit.session : signal;
    const { quality, cue } = (!kit?.lost && !kit?.silent && latest) || {};
    // Harmless hum must not hide the advice for movement.
    const cued = (quality === "clean" || (quality === "artifacts" && cue === "blink")) &&
      words.cues[cue];
    const [title, advice] = cued || words.contact[quality] || waiting(kit);
    const state = !quality ? "unknown" : quality === "clean" && !cued ? "good" : "poor";
    const mark = { good: "✓", poor: "!", unknown: "…" }[state];
    $("#contact-card").dataset.state = state;
    say(
      $("#contact"),
      el("span", { class: "mark", "aria-hidden": "true" }, mark),
      el("p", {}, el("b", {}, title), advice),
    );
  }

  function showSession() {
    const running = Boolean(kit.session);
    // The heading takes the focus, not Cancel, which a second Enter would press.
    show($("#session-running"), running, $("h3", form));
    show($("#session-idle"), !running, $("h3", form));
    if (running) showProgress(kit);
    else say($("h3", form), "Session");
    say($("#session-message"), kit.message);
    // A result that is on its way would be missed, but a lost kit may never return.
    $("#disconnect").disabled = running && !kit.lost && !kit.silent;
  }

  function showResult(sheet, focus) {
    const text = JSON.stringify(sheet);
    if (text === shownResult) return;
    shownResult = text;
    showSheet($("#live-result"), sheet, { focus });
  }

  return {
    showKit(news, { keepResult = false } = {}) {
      const known = Boolean(kit);
      if (kit?.lost && !news?.lost) say(alert);
      kit = news;
      $(kit ? "#bench" : "#connect").hidden = false;
      show($(kit ? "#connect" : "#bench"), false, $(kit ? "#kit-name" : "#connect h2"));
      if (kit) {
        say($("#kit-name"), `Kit ${kit.status?.name ?? ""}`);
        say($("#kit-facts"), facts(kit));
        say($("#kit-alerts"), alerts(kit, modelId));
        showSession();
        showContact();
      } else {
        say(alert);
      }
      participant.showKit(kit);
      if (!keepResult) showResult(kit?.result ?? null, known);
    },

    showSignal(news) {
      signal = news;
      showContact();
      const width = $("#trace").clientWidth; // 0 while it is not on show
      fill($("#trace"), signal && width && traceChart(signal, width));
    },
  };
}
