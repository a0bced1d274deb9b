// One result, on the screen and on paper.

import { advice, cleanText, isGood, signalUsed } from "./advice.js";
import { bandBars, driversChart, probabilityScale } from "./charts.js";
import { $, $$, count, el, fill, list, percent, say, table } from "./dom.js";
import { words } from "./words.js";

const MARKS = { elevated: "▲", not_elevated: "▼", uncertain: "≈", no_result: "✕", good: "✓" };
const PROVEN = ["internal", "external"];
const PAPER_HEIGHT_PX = (250 / 25.4) * 96; // what both A4 and Letter hold inside the margins

let prevalence = 0.01; // the site's, so it carries over to the next result

/** The score of a verdict that is held back would mislead, so it is shown nowhere. */
export const probabilityText = ({ probability, doubt }) =>
  doubt ? "held back" : (probability?.toFixed(3) ?? "–");
const part = (title, ...content) => el("section", {}, el("h3", {}, title), content);
const paragraph = (...content) => el("p", {}, content);
const aside = (...content) => el("p", { class: "quiet" }, content);

/** When it was measured, in this device's time zone, or null if the kit did not know. */
export const dateText = ({ time }) =>
  time ? new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" }) : null;

function mark(result) {
  const kind = result.blind && isGood(result) ? "good" : result.verdict;
  return el("span", { class: "mark", "data-verdict": kind, "aria-hidden": "true" }, MARKS[kind]);
}

function headline(result) {
  if (result.blind && isGood(result)) return words.recordings.good;
  const title = result.blind ? words.recordings.poor : result.title;
  const why = result.reason_title ?? words.held_back[result.doubt];
  return why ? `${title}: ${why.toLowerCase()}` : title;
}

function meaning(sheet) {
  if (sheet.blind) return isGood(sheet) ? words.blind.good : words.blind.poor;
  return sheet.doubt ? words.phrases.held_back : sheet.meaning;
}

function advicePart(sheet) {
  const found = advice(sheet);
  const calm = found.every(({ topic }) => ["done", "uncertain"].includes(topic));
  return found.length && el("div", { class: calm ? "next calm" : "next" },
    found.map(({ happened, next_step: step }) =>
      paragraph(happened && `${happened} `, step && [el("b", {}, "Next: "), step])),
  );
}

export const verdictCell = (result) =>
  el("span", { class: "verdict-cell" }, mark(result), el("span", {}, headline(result)));

function probabilityPart(sheet) {
  const zone = sheet.uncertain_zone;
  return part("Probability",
    paragraph(
      el("b", { class: "figure" }, probabilityText(sheet)),
      zone && ` uncertain from ${zone[0].toFixed(3)} to ${zone[1].toFixed(3)}`,
    ),
    zone && probabilityScale(sheet.probability, zone),
    aside("This assumes that half of those screened are patients."),
    Number.isFinite(sheet.percentile) &&
      el("p", { class: "percentile" },
        el("b", {}, `Percentile ${sheet.percentile}`), " among this site’s healthy volunteers.",
      ),
  );
}

function inThousand(share) {
  const number = Math.round(1000 * share);
  if (share === null) return "an unknown number";
  return number ? `about ${number.toLocaleString("en")}` : "fewer than 1";
}

function prevalencePart({ predictive_values: values, probability, verdict, percentile, facts }) {
  const lines = el("div", { class: "meaning", "aria-live": "polite" });
  const options = values.map(({ prevalence: value }) =>
    el("option", { value }, `${+(100 * value).toFixed(1)}%`),
  );
  const select = el("select", { "aria-label": "Prevalence", change: update }, options);
  function update() {
    prevalence = Number(select.value);
    const { ppv, npv } = values.find((row) => row.prevalence === prevalence);
    const line = (side, share, ours) =>
      paragraph(
        `Of 1,000 who score ${side}${ours ? ", like this signal" : ""}, `,
        el("b", {}, inThousand(share)),
        " would be patients.",
      );
    say(lines,
      line("above 0.5", ppv, probability > 0.5),
      line("0.5 or less", npv === null ? null : 1 - npv, probability <= 0.5),
    );
  }
  select.value = prevalence;
  update();
  return part("What it means here",
    paragraph("Suppose that ", select, " of those screened are patients."),
    lines,
    aside(
      `From a sensitivity of ${percent(facts.sensitivity)} and a specificity of ` +
        `${percent(facts.specificity)} in cross-validation.`,
      percentile !== null && " They are the training cohort’s, and take no account of the baseline.",
      verdict === "uncertain" && " An uncertain result tells less than these figures.",
      !PROVEN.includes(facts.evidence) && " With this model’s evidence they cannot be relied on.",
    ),
  );
}

function driversPart({ explanation }) {
  const drivers = explanation.strongest.map(([name, value], i) => [
    i && ", ",
    el("span", {}, `${name} (${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(3)})`),
  ]);
  return part("What drove it",
    driversChart(explanation),
    el("p", { class: "drivers" }, "The score was moved most by ", drivers, "."),
    !explanation.exact &&
      aside("Approximate: some of the signal did not reach this computer, so this explains the " +
        "session’s average spectrum."),
  );
}

/** They can name people of the training cohort, so a printed result gives only their number. */
function trainingWarnings(warnings) {
  const title = `${count(warnings.length, "warning")} from the model’s training`;
  return [
    el("details", { class: "screen-only" }, el("summary", {}, title), list(warnings)),
    el("p", { class: "paper-only quiet" }, `${title}: see the model’s report.`),
  ];
}

/** `facts` is null where the server holds another model, and absent on the phone, which has none. */
function modelPart({ model, evidence, evidence_meaning, facts }) {
  return part("Model",
    paragraph(
      el("code", {}, model), " · evidence ", el("b", {}, evidence), `: ${evidence_meaning}.`,
    ),
    facts
      ? [
          aside(`Trained on ${facts.channel}. AUC ${facts.auc} on ${facts.people} people held out ` +
            "in turn; 0.5 is chance and 1 is perfect."),
          facts.warnings.length && trainingWarnings(facts.warnings),
        ]
      : facts === null && el("p", { class: "caution" },
          "The kit ran another model than this page holds, so its warnings, its meaning at a " +
          "prevalence and what drove it are not known here. To see them, start “eegscreen serve” " +
          "with --model and that model’s folder."),
  );
}

function eachPart(sheet) {
  const row = (name, result) =>
    [name, verdictCell(result), probabilityText(result), cleanText(result)];
  const rows = [...sheet.each.map((result) => row(result.file, result)), row("Pooled", sheet)];
  const headings = ["Recording", "Verdict", "Probability", "Clean signal"];
  return el("div", { class: "each" }, table(headings, rows));
}

/** The notes of a pooled result name their recordings, unless they hold for all of them. */
function cautions(sheet) {
  const notes = sheet.notes.map((note) => {
    const about = sheet.each.filter((one) => one.notes.includes(note)).map((one) => one.file);
    return about.length && about.length < sheet.each.length ? `${about.join(", ")}: ${note}` : note;
  });
  return [sheet.demo && !sheet.blind && words.demo, ...notes].filter(Boolean);
}

function build(sheet) {
  const signal = part("Signal",
    el("p", { class: "clean" }, signalUsed(sheet)),
    sheet.kept && paragraph("The kit kept the signal, to be collected."),
    sheet.bands && bandBars(sheet.bands),
  );
  const scored = sheet.probability !== null && !sheet.doubt;
  const left = [
    scored && probabilityPart(sheet),
    sheet.predictive_values.length && prevalencePart(sheet),
  ];
  const right = [sheet.explanation && driversPart(sheet)];
  (sheet.explanation || !scored ? left : right).push(signal);
  if (!sheet.blind) right.push(modelPart(sheet));
  const points = cautions(sheet);
  return el("article", { class: "card sheet", "aria-label": "Result" },
    el("header", {},
      mark(sheet),
      el("div", {},
        el("p", { class: "subject" }, sheet.subject, sheet.time && ` · ${dateText(sheet)}`),
        el("h2", { tabindex: "-1" }, headline(sheet)),
        paragraph(meaning(sheet)),
      ),
      el("button", { type: "button", click: () => print() }, "Print"),
    ),
    advicePart(sheet),
    el("p", { class: "notice" }, sheet.notice),
    points.length && el("div", { class: "caution notes" }, list(points)),
    sheet.each.length && eachPart(sheet),
    el("div", { class: "columns" }, el("div", {}, left), el("div", {}, right)),
    el("p", { class: "printed paper-only quiet" }),
  );
}

/** Put a result in `holder`, or with null take it away. */
export function showSheet(holder, sheet, { focus = false } = {}) {
  fill(holder, sheet && build(sheet));
  if (!sheet || !focus) return;
  $("h2", holder).focus({ preventScroll: true });
  holder.scrollIntoView();
}

// However many warnings and recordings a result has, it is shrunk to fit one page.
addEventListener("beforeprint", () => {
  const sheet = $$(".sheet").find((node) => node.offsetParent);
  if (!sheet) return;
  document.body.classList.add("paper");
  const today = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  say($(".printed", sheet), `Printed from eegscreen on ${today}.`);
  for (let zoom = 1; zoom > 0.3; zoom -= 0.04) {
    sheet.style.zoom = zoom;
    if (sheet.parentNode.offsetHeight <= PAPER_HEIGHT_PX) break;
  }
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  for (const sheet of $$(".sheet")) sheet.style.zoom = "";
});
