// The pictures, as SVG.

import { el, percent, svg } from "./dom.js";

const LIVE_HEIGHT = 170;
// The trace's scale moves in steps, so that it does not breathe with every wave.
const REACHES = [10, 20, 50, 100, 200, 500, 1000, 2000, 4000];

export const scale = ([from, to], [start, end]) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);
const signed = (number) => String(number).replace("-", "−");
export const text = (x, y, anchor, words, kind = "") =>
  svg("text", { x, y, "text-anchor": anchor, class: kind }, words);
export const box = (left, right, y, height, kind) =>
  svg("rect", { x: Math.min(left, right), width: Math.abs(right - left), y, height, class: kind });
export const picture = (width, height, label, ...parts) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, parts);

/** A path through `values`, with the pen lifted wherever one is null. */
export function curve(values, x, y, kind) {
  const steps = values.map((value, i) => {
    if (value === null) return "";
    return `${i && values[i - 1] !== null ? "L" : "M"}${x(i).toFixed(1)} ${y(value).toFixed(1)}`;
  });
  return svg("path", { d: steps.join(""), class: kind });
}

export function levels(values, y, left, right) {
  return values.map((value) => [
    svg("path", { d: `M${left} ${y(value)}H${right}`, class: "grid" }),
    text(left - 6, y(value) + 4, "end", signed(value)),
  ]);
}

export function traceChart({ trace, seconds }, width) {
  const known = trace.filter((value) => value !== null);
  const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
  const peak = Math.max(...known.map((value) => Math.abs(value - mean)));
  const reach = REACHES.find((step) => step >= peak) ?? REACHES.at(-1);
  const x = scale([0, trace.length], [46, width - 14]);
  const y = scale([-reach, reach], [LIVE_HEIGHT - 24, 8]);
  const times = Array.from({ length: seconds + 1 }, (_, i) =>
    text(x((i * trace.length) / seconds), LIVE_HEIGHT - 4, "middle",
      i < seconds ? `${signed(i - seconds)} s` : "now"),
  );
  return picture(width, LIVE_HEIGHT, `The last ${seconds} seconds of the signal`,
    levels([-reach, 0, reach], y, x(0), x(trace.length)),
    times,
    curve(trace, x, (value) => y(value - mean), "line"),
  );
}

/** `decibels` starts at 0.5 Hz, in steps of 0.5 Hz. */
export function spectrumChart(decibels, width) {
  const x = scale([0, 62], [46, width - 14]);
  const y = scale([-60, 0], [LIVE_HEIGHT - 24, 8]);
  const peak = (decibels.indexOf(Math.max(...decibels)) + 1) / 2;
  const mains = [50, 60].map((hz) => box(x(hz - 1), x(hz + 1), y(0), y(-60) - y(0), "shade"));
  const ticks = [0, 10, 20, 30, 40, 50, 60].map((hz) =>
    text(x(hz), LIVE_HEIGHT - 4, "middle", hz === 60 ? "60 Hz" : String(hz)),
  );
  return picture(width, LIVE_HEIGHT, `The spectrum, which is strongest at ${peak} Hz`,
    mains,
    levels([-60, -40, -20, 0], y, x(0), x(62)),
    text(x(55), y(0) + 15, "middle", "mains"),
    ticks,
    curve(decibels, (i) => x((i + 1) / 2), y, "line"),
  );
}

export function shareBar(share) {
  const size = { viewBox: "0 0 100 8", preserveAspectRatio: "none" };
  return svg("svg", { ...size, class: "share", "aria-hidden": "true" },
    box(0, 100, 0, 8, "track"),
    box(0, 100 * share, 0, 8, "amount"),
  );
}

export function bandBars(bands) {
  const rows = Object.entries(bands).map(([name, share]) =>
    el("li", {}, el("span", {}, name), shareBar(share), el("span", {}, percent(share))),
  );
  return el("ul", { class: "bands" }, rows);
}

export function probabilityScale(probability, [low, high]) {
  const x = scale([0, 1], [12, 428]);
  const ticks = [0, 0.25, 0.5, 0.75, 1].map((at) => text(x(at), 50, "middle", String(at)));
  const label = `${probability} on a scale from 0 to 1, which is uncertain from ${low} to ${high}`;
  const named = (from, to, words, kind) => [
    box(x(from), x(to), 14, 21, kind),
    to - from > 0.18 && text(x((from + to) / 2), 29, "middle", words, "ink"),
  ];
  return picture(440, 54, label,
    named(0, low, "not elevated", "zone low"),
    named(low, high, "uncertain", "zone"),
    named(high, 1, "elevated", "zone high"),
    ticks,
    svg("path", { d: `M${x(probability)} 17l-8-15h16z`, class: "pointer" }),
  );
}

/** The spectrum against the training set's, above each frequency's push on the score. */
export function driversChart({ freqs, level_db, typical_db, contributions }) {
  const step = freqs[1] - freqs[0] || 0.5;
  const x = scale([freqs[0] - step, freqs.at(-1) + step], [34, 432]);
  const all = [...level_db, ...typical_db];
  const range = [5 * Math.floor(Math.min(...all) / 5), 5 * Math.floor(Math.max(...all) / 5 + 1)];
  const y = scale(range, [96, 24]);
  const reach = Math.max(...contributions.map(Math.abs)) || 1;
  const push = scale([-reach, reach], [192, 122]);
  const bars = contributions.map((value, i) =>
    box(x(freqs[i] - 0.4 * step), x(freqs[i] + 0.4 * step), push(Math.max(value, 0)),
      Math.abs(push(value) - push(0)), value > 0 ? "push high" : "push low"),
  );
  const every = freqs.at(-1) - freqs[0] > 12 ? 5 : 1;
  const ticks = freqs.filter((hz) => hz % every === 0);
  const key = (left, kind, words) => [
    svg("path", { d: `M${left} 9h20`, class: kind }),
    text(left + 25, 13, "start", words),
  ];
  return picture(440, 228, "The spectrum, and how each frequency moved the score",
    text(28, 13, "end", "dB"),
    key(130, "line", "this signal"),
    key(260, "line typical", "typical in training"),
    levels(range, y, 34, 432),
    curve(typical_db, (i) => x(freqs[i]), y, "line typical"),
    curve(level_db, (i) => x(freqs[i]), y, "line"),
    svg("path", { d: `M34 ${push(0)}H432`, class: "grid" }),
    bars,
    text(432, 117, "end", "↑ towards elevated"),
    text(432, 205, "end", "↓ towards not elevated"),
    text(28, 225, "end", "Hz"),
    ticks.map((hz) => text(x(hz), 225, "middle", String(hz))),
  );
}
