// Shows one recorded session, with the stretches that were rejected.

import { call } from "../api.js";
import { $, el, fill, say } from "../dom.js";
import { reasonText } from "./overview.js";
import { dayText } from "./pictures.js";
import { REACHES_UV, causeText, fittingReach, spectrumOfSession, strips } from "./trace.js";

const PAGE_SECONDS = 60;

export const sessionName = ({ kit, seq, file }) => (seq === null ? file : `${kit} #${seq}`);
export const qualityText = ({ reason }) =>
  reason ? `Poor: ${reasonText(reason).toLowerCase()}` : "Good";

/** A line for each cause, with its stretches. */
function rejectedLines({ rejected }) {
  if (!rejected.length) return el("li", {}, "Nothing was rejected.");
  return [...new Set(rejected.map(({ cause }) => cause))].map((cause) => {
    const spans = rejected.filter((one) => one.cause === cause)
      .map(({ start, end }) => `${start}\u00a0to\u00a0${end}\u00a0s`);
    return el("li", { class: "shaded" }, el("b", {}, `${causeText(cause)}: `), spans.join(", "));
  });
}

export function setUpViewer(corrections) {
  const viewer = $("#viewer");
  const [reach, part] = [$("#viewer-reach"), $("#viewer-part")];
  let session = null; // as the overview lists it
  let trace = null;
  let asked = 0;
  fill(reach, REACHES_UV.map((value) => el("option", { value }, `±${value} µV`)));

  function draw() {
    const width = $("#strips").clientWidth; // 0 while it is not on show
    if (!trace || !width) return;
    const from = Number(part.value);
    const to = Math.min(from + PAGE_SECONDS, trace.samples.length / trace.sfreq);
    fill($("#strips"), strips(trace, { from, to, reach: Number(reach.value), width }));
    fill($("#session-spectrum"),
      trace.spectrum && spectrumOfSession(trace.spectrum, Math.min(width, 640)));
  }

  function describe() {
    const { subject, channel, day, seconds, usable_seconds: usable, gain, samples, sfreq } = trace;
    const shown = samples.length / sfreq;
    say($("h2", viewer), `${subject} · ${sessionName(trace)}`);
    say($("#viewer-facts"), [
      qualityText(trace),
      `${usable} of ${Math.round(seconds)} s clean`,
      channel && `electrodes at ${channel}`,
      dayText(day),
      gain === "assumed" && "µV by the amplifier’s assumed gain",
      shown < seconds - 1 && `only the first ${Math.round(shown / 60)} min are drawn`,
    ].filter(Boolean).join(" · "));
    fill($("#rejected"), rejectedLines(trace));
    const pages = Math.ceil(shown / PAGE_SECONDS) || 1;
    const starts = Array.from({ length: pages }, (_, i) => i * PAGE_SECONDS);
    fill(part, starts.map((value) => el("option", { value }, `From ${value} s`)));
    part.closest("label").hidden = starts.length < 2;
    reach.value = fittingReach(trace);
    $("#spectrum-part").hidden = !trace.spectrum;
    say($("#no-spectrum"), trace.blind && "The study is blind, so no spectrum is shown.");
  }

  function close() {
    asked += 1;
    session = trace = null;
    viewer.hidden = true;
    for (const holder of ["#strips", "#session-spectrum", "#rejected", "#viewer h2"]) fill($(holder));
  }

  function follow(listed) {
    session = listed;
    say($("#viewer-exclude"), session.excluded ? "Include again" : "Exclude");
  }

  viewer.addEventListener("change", draw);
  $("#viewer-exclude").addEventListener("click", () => {
    const change = session.excluded ? { include: true } : { exclude: "" };
    corrections.open({ session: session.file, ...change });
  });
  $("#viewer-close").addEventListener("click", () => {
    close();
    $("#sessions-count").focus();
  });
  return {
    async open(listed) {
      const mine = ++asked;
      const answer = await call("GET", `study/trace?${new URLSearchParams({ file: listed.file })}`);
      if (mine !== asked) return;
      trace = answer;
      follow(listed);
      viewer.hidden = false;
      describe();
      draw();
      $("h2", viewer).focus({ preventScroll: true });
      viewer.scrollIntoView();
    },
    /** Close it unless the study still lists what it shows. */
    keepIfAmong(sessions) {
      if (!trace) return;
      const same = sessions.find((one) => one.file === trace.file && one.subject === trace.subject);
      if (same) follow(same);
      else close();
    },
    draw,
  };
}
