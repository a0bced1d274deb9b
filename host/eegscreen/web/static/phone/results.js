// A kit's result as the shared views take it, and its log as `eegscreen log --csv` writes it.

import { isGood } from "../advice.js";
import { phrase, words } from "../words.js";

const PAGE_ATTEMPTS = 3;

const isoTime = (seconds) => new Date(1000 * seconds).toISOString().replace(".000", "");

/** From a `result` or an `entry` message. The earliest firmware sends no `zone` and no `time`. */
export function toSheet(message, kit) {
  const { verdict, reason, margin, code, seq, time } = message;
  const who = code ? phrase("participant", { code }) : phrase("anonymous");
  const segments = message.segments.reduce((sum, number) => sum + number, 0);
  return {
    ...message,
    segments: Object.fromEntries(words.qualities.map((name, i) => [name, message.segments[i]])),
    total_seconds: segments + 1, // they last 2 s, and start a second apart
    recording: isGood(message) ? "good" : "poor",
    kept: message.kept ?? false,
    kit,
    time: time ? isoTime(time) : null,
    uncertain_zone: message.zone ?? (margin ? [0.5 - margin, 0.5 + margin] : null),
    subject: phrase("subject", { who, seq, kit }),
    title: words.verdicts[verdict] ?? verdict,
    reason_title: reason && (words.reasons[reason] ?? reason),
    meaning: words.meanings[verdict] ?? "",
    evidence_meaning: words.evidence[message.evidence] ?? "unknown",
    notice: words.notice,
    notes: [],
    each: [],
    predictive_values: [],
  };
}

/** Text is quoted, after an apostrophe where a spreadsheet would take it for a formula. */
function cell(value) {
  if (typeof value === "number") return String(value);
  const text = Array.isArray(value) ? value.join(" ") : String(value ?? "");
  return `"${/^[=+\-@\t\r']/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

function toCsv(sheets) {
  const rows = sheets.map((sheet) => {
    const values = { blind: false, ...sheet, ...sheet.bands };
    return words.columns.map((column) => cell(values[column]));
  });
  return [words.columns, ...rows].map((row) => `${row.join(",")}\n`).join("");
}

async function readPage(link, after) {
  for (let attempt = 0; attempt < PAGE_ATTEMPTS; attempt += 1) {
    const page = await link.request("log", { after });
    if (page.entries.length === page.count) return page;
  }
  throw new Error("Results keep getting lost on the way. They are safe on the kit: try again.");
}

/** The numbers of the signals that the kit keeps. */
export async function listSignals(link) {
  const numbers = [];
  for (;;) {
    const { seqs } = await link.request("signals", { after: numbers.at(-1) ?? 0 });
    if (!seqs.length) return numbers;
    numbers.push(...seqs);
  }
}

/** The whole log, in the shape that log.js uses. `status()` asks the kit for its status. */
export async function readLog(link, status, onProgress) {
  let { name, free } = await status();
  const sheets = [];
  let page = { next: 0 };
  let damaged = 0;
  do {
    page = await readPage(link, page.next);
    sheets.push(...page.entries.map((entry) => toSheet(entry, name)));
    damaged += page.damaged;
    onProgress(sheets.length / (sheets.length + Math.max(0, page.last - page.next) || 1));
  } while (page.next < page.last && page.count + page.damaged);
  const newest = Math.min(page.next, page.last);
  return {
    view: () => ({ total: sheets.length, newest, damaged, free, rows: [...sheets].reverse() }),
    sheet: (seq) => sheets.find((sheet) => sheet.seq === seq),
    file: () => new Blob([toCsv(sheets)], { type: "text/csv" }),
    async saved() {
      if (link.failure) throw new Error(phrase("log_stale"));
      await link.request("exported", { seq: newest });
      ({ free } = await status());
    },
  };
}
