// The Live tab, once a kit is connected.

import { attempt, call } from "./api.js";
import { bandBars, spectrumChart, traceChart } from "./charts.js";
import { $, count, el, fill, say, show } from "./dom.js";
import { showSheet } from "./sheet.js";

const LOW_ROOM = 20;

function alerts({ lost, session, status }, modelId) {
  const texts = [];
  if (lost) {
    const after = session ? " If the kit has power it finishes the session meanwhile." : "";
    texts.push(`${lost} The page reconnects by itself.${after}`);
  }
  if (status?.fault) texts.push(`The kit cannot run sessions: ${status.fault}.`);
  if (status?.free === 0) texts.push("The kit’s log is full. Export it on the Log tab.");
  const cautions = [];
  if (status?.free && status.free <= LOW_ROOM) {
    cautions.push(`The log has room for ${count(status.free, "more result")}. Export it soon.`);
  }
  if (status?.model && status.model !== modelId) {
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
  ];
  return [label, ...(known || [])].filter(Boolean).join(" · ");
}

function showProgress({ session, lost }) {
  const { phase, elapsed, seconds, code } = session;
  const measuring = !lost && phase === "measure" && elapsed !== null;
  const waiting = lost ? "Waiting for the kit" : "Checking the contact";
  const doing = measuring ? `Measuring, ${seconds - elapsed} s left` : waiting;
  say($("#phase"), code ? `${doing} · ${code}` : doing);
  const bar = $("progress");
  if (measuring) bar.value = elapsed / seconds;
  else bar.removeAttribute("value");
}

export function setUpLive(about) {
  const form = $("#session");
  const alert = $(".alert", form);
  const { code } = form.elements;
  let kit = null;
  let signal = null;
  let shownResult = "null";

  function act(button, method, path, body = () => undefined) {
    button.addEventListener("click", ({ detail: clicks }) => {
      // Cancel appears where Start was, under the second half of a double click.
      if (clicks < 2) attempt(button, alert, () => call(method, path, body()));
    });
  }
  act($("#disconnect"), "DELETE", "kit");
  act($("#cancel"), "DELETE", "session");
  act($("#cable"), "POST", "kit/practice", () => ({ plugged: !kit.practice.plugged }));
  $("#electrode").addEventListener("change", ({ target }) =>
    call("POST", "kit/practice", { electrode: target.value }).catch((e) => say(alert, e.message)),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const body = { code: code.value || null };
    attempt($(".primary", form), alert, () => call("POST", "session", body));
  });

  function showContact() {
    // In a session the kit's own judgement counts. Outside one the server applies the same rules.
    const quality = signal && (kit?.session?.quality ?? signal.quality);
    const waiting = kit?.lost ? "The kit is out of reach." : "The first reading takes 2 s.";
    const [title, advice] = about.contact[quality] ?? ["Waiting for the signal", waiting];
    const state = quality ? (quality === "clean" ? "good" : "poor") : "unknown";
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
    say($("#session-message"), kit.message);
    // A result that is on its way would be missed, but a lost kit may never return.
    $("#disconnect").disabled = running && !kit.lost;
  }

  function showResult(sheet, focus) {
    const text = JSON.stringify(sheet);
    if (text === shownResult) return;
    shownResult = text;
    showSheet($("#live-result"), sheet, { focus });
    // The next person must not inherit the code, but a failed session is run again.
    if (sheet && sheet.verdict !== "no_result") code.value = "";
  }

  return {
    showKit(news, { keepResult }) {
      const known = Boolean(kit);
      if (kit?.lost && !news?.lost) say(alert);
      kit = news;
      $(kit ? "#bench" : "#connect").hidden = false;
      show($(kit ? "#connect" : "#bench"), false, $(kit ? "#kit-name" : "#connect h2"));
      if (kit) {
        say($("#kit-name"), `Kit ${kit.status?.name ?? ""}`);
        say($("#kit-facts"), facts(kit));
        say($("#kit-alerts"), alerts(kit, about.model.id));
        $("#practice").hidden = !kit.practice;
        $("#electrode").value = kit.practice?.electrode;
        say($("#cable"), kit.practice?.plugged ? "Pull the cable" : "Plug it in");
        showSession();
        showContact();
      } else {
        say(alert);
        code.value = "";
      }
      if (!keepResult) showResult(kit?.result ?? null, known);
    },

    showSignal(news) {
      signal = news;
      showContact();
      if ($("#view-live").hidden || !kit) return;
      fill($("#trace"), signal && traceChart(signal, $("#trace").clientWidth));
      const spectrum = signal?.spectrum_db;
      fill($("#spectrum"), spectrum && spectrumChart(spectrum, $("#spectrum").clientWidth));
      fill($("#bands"), signal?.bands && bandBars(signal.bands));
    },
  };
}
