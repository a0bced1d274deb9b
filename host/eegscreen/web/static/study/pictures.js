// The pictures of a study's overview.

import { box, levels, picture, scale, text } from "../charts.js";
import { count, el, svg } from "../dom.js";

export const GROUPS = { patient: "Patients", control: "Controls", unlabelled: "No label" };

const DAYS_HEIGHT = 170;
const DAY_LABEL_WIDTH = 62;
const AGE_ROW_HEIGHT = 54;
const DOT_RADIUS = 4;

const groupNames = Object.keys(GROUPS);
const peopleIn = (row) => groupNames.reduce((sum, group) => sum + row[group], 0);

/** Such as "3 patients, 1 control". */
export function peopleText(row) {
  const parts = [
    row.patient && count(row.patient, "patient"),
    row.control && count(row.control, "control"),
    row.unlabelled && `${row.unlabelled} with no label`,
  ];
  return parts.filter(Boolean).join(", ") || "nobody";
}

export const legend = () =>
  el("ul", { class: "legend" },
    groupNames.map((group) => el("li", { "data-group": group }, GROUPS[group])),
  );

/** Each row has a `name`, a `note`, and `parts`: pairs of a class and an amount out of `full`. */
export function barList(rows, full) {
  function bar(parts) {
    let end = 0;
    const size = { viewBox: `0 0 ${full} 8`, preserveAspectRatio: "none" };
    return svg("svg", { ...size, class: "share", "aria-hidden": "true" },
      box(0, full, 0, 8, "track"),
      parts.map(([kind, amount]) => box(end, (end += amount), 0, 8, kind)),
    );
  }
  return el("ul", { class: "bars" },
    rows.map(({ name, note, parts }) =>
      el("li", {}, el("b", {}, name), " ", el("span", { class: "quiet" }, note), bar(parts))),
  );
}

export function kitBars(kits) {
  const rows = kits.map((row) => ({
    name: row.kit ?? "Unknown kit",
    note: `${peopleText(row)} · ${row.poor} of ${count(row.recordings, "recording")} poor`,
    parts: groupNames.map((group) => [group, row[group]]),
  }));
  return barList(rows, Math.max(...kits.map(peopleIn)));
}

export function dayText(day, { year = "numeric" } = {}) {
  if (!day) return "no date";
  const style = { day: "numeric", month: "short", timeZone: "UTC", ...(year && { year }) };
  return new Date(day).toLocaleDateString("en-GB", style);
}

/** A column for each day with a recording, so that groups that take turns stand out. */
export function daysChart(days, width) {
  const top = 2 * Math.ceil(Math.max(...days.map(peopleIn)) / 2);
  const step = Math.min(DAY_LABEL_WIDTH, (width - 62) / days.length);
  const x = (index) => 36 + step * index;
  const y = scale([0, top], [DAYS_HEIGHT - 24, 8]);
  const labelEvery = Math.ceil(DAY_LABEL_WIDTH / step);
  const columns = days.map((row, i) => {
    let below = 0;
    const parts = groupNames.map((group) => {
      below += row[group];
      return box(x(i + 0.12), x(i + 0.88), y(below), y(0) - y(row[group]), group);
    });
    return svg("g", {},
      svg("title", {}, `${dayText(row.day)}: ${peopleText(row)}`),
      parts,
      i % labelEvery === 0 &&
        text(x(i + 0.5), DAYS_HEIGHT - 5, "middle", dayText(row.day, { year: null })),
    );
  });
  return picture(width, DAYS_HEIGHT, "People of each group, by the day of their recording",
    levels([0, top / 2, top], y, x(0), width),
    columns,
  );
}

/** A dot for each person whose age is known, in a row for each group. Null if none is known. */
export function agesChart(groups, width) {
  const shown = groupNames.filter((group) => groups[group].ages.length);
  if (!shown.length) return null;
  const all = shown.flatMap((group) => groups[group].ages);
  const [low, high] = [Math.floor(Math.min(...all) / 10), Math.floor(Math.max(...all) / 10) + 1];
  const x = scale([10 * low, 10 * high], [14, width - 14]);
  const bottom = shown.length * AGE_ROW_HEIGHT;
  const ticks = Array.from({ length: high - low + 1 }, (_, i) => 10 * (low + i));
  const rows = shown.map((group, row) => {
    const { ages } = groups[group];
    const top = row * AGE_ROW_HEIGHT;
    const median = (ages[(ages.length - 1) >> 1] + ages[ages.length >> 1]) / 2;
    // The ages are sorted, so taking three heights in turn keeps neighbours apart.
    const dots = ages.map((age, i) => {
      const cy = top + 27 + 2 * DOT_RADIUS * (i % 3);
      return svg("circle", { cx: x(age), cy, r: DOT_RADIUS, class: group });
    });
    const title = `${GROUPS[group]}, median ${+median.toFixed(1)}`;
    return [text(x(10 * low) + 4, top + 15, "start", title, "ink"), dots];
  });
  return picture(width, bottom + 20, "The ages of each group, in years",
    ticks.map((age) => [
      svg("path", { d: `M${x(age)} 0V${bottom}`, class: "grid" }),
      text(x(age), bottom + 16, "middle", String(age)),
    ]),
    rows,
  );
}
