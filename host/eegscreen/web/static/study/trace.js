// The pictures of one recorded session: its signal in strips, and its spectrum.

import { box, curve, levels, picture, scale, text } from "../charts.js";
import { svg } from "../dom.js";
import { words } from "../words.js";

export const REACHES_UV = [25, 50, 100, 200, 500, 1000, 2000];

const STRIP_HEIGHT = 96;
const SPECTRUM_HEIGHT = 190;
const NARROW_PX = 640;
const LETTER_PX = 8;

export const causeText = (cause) => words.topics[cause]?.title ?? cause;

/** The smallest scale that holds nearly all of the clean signal, or of any if none is clean. */
export function fittingReach({ samples, sfreq, rejected }) {
  const known = samples.map((value, i) => [value, i / sfreq]).filter(([value]) => value !== null);
  const clean = known.filter(([, at]) => !rejected.some(({ start, end }) => start <= at && at < end));
  const sizes = Float64Array.from(clean.length ? clean : known, ([value]) => Math.abs(value)).sort();
  const typical = sizes[Math.floor(0.995 * sizes.length)] ?? 0;
  return REACHES_UV.find((reach) => reach >= typical) ?? REACHES_UV.at(-1);
}

function strip({ samples, sfreq, rejected }, from, seconds, reach, width) {
  const x = scale([from, from + seconds], [1, width - 1]);
  const [top, bottom] = [2, STRIP_HEIGHT - 18];
  const y = scale([-reach, reach], [bottom, top]);
  const values = samples.slice(from * sfreq, (from + seconds) * sfreq + 1);
  const to = Math.min(from + seconds, samples.length / sfreq);
  const marks = rejected
    .filter(({ start, end }) => start < to && end > from)
    .map(({ start, end, cause }) => {
      const [left, right] = [x(Math.max(start, from)), x(Math.min(end, to))];
      const title = causeText(cause);
      const shade = box(left, right, top, bottom - top, "rejected");
      shade.append(svg("title", {}, `${title}, ${start} to ${end} s`));
      const fits = right - left > LETTER_PX * title.length;
      return { shade, label: fits && text(left + 4, top + 13, "start", title, "cause") };
    });
  const ticks = Array.from({ length: Math.ceil(to - from) }, (_, i) => from + i).map((second) => [
    svg("path", { d: `M${x(second)} ${top}V${STRIP_HEIGHT - 6}`, class: "grid" }),
    text(x(second) + 3, STRIP_HEIGHT - 5, "start", `${second} s`),
  ]);
  return picture(width, STRIP_HEIGHT, `The signal from ${from} to ${Math.ceil(to)} s`,
    marks.map(({ shade }) => shade),
    ticks,
    // The inner picture cuts off what is beyond the scale.
    svg("svg", { height: bottom }, curve(values, (i) => x(from + i / sfreq), y, "line fine")),
    marks.map(({ label }) => label),
  );
}

/** The seconds `from` to `to`, as on paper: one strip under another. `reach` is in µV. */
export function strips(trace, { from, to, reach, width }) {
  const seconds = width < NARROW_PX ? 5 : 10;
  return Array.from({ length: Math.ceil((to - from) / seconds) }, (_, i) =>
    strip(trace, from + i * seconds, seconds, reach, width));
}

export function spectrumOfSession({ hz, db }, width) {
  const range = [10 * Math.floor(Math.min(...db) / 10), 10 * Math.floor(Math.max(...db) / 10 + 1)];
  const x = scale([0, hz.at(-1)], [36, width - 22]);
  const y = scale(range, [SPECTRUM_HEIGHT - 24, 8]);
  return picture(width, SPECTRUM_HEIGHT, "The spectrum of the clean signal",
    levels([range[0], (range[0] + range[1]) / 2, range[1]], y, x(0), x(hz.at(-1))),
    hz.filter((at) => at % 10 === 0)
      .map((at) => text(x(at), SPECTRUM_HEIGHT - 4, "middle", `${at} Hz`)),
    curve(db, (i) => x(hz[i]), y, "line"),
  );
}
