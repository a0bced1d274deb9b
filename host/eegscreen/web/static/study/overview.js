// Where a study stands: what `eegscreen overview` prints, with pictures.

import { count, el, percent, table } from "../dom.js";
import { words } from "../words.js";
import {
  GROUPS, agesChart, barList, dayText, daysChart, kitBars, legend, peopleText,
} from "./pictures.js";

const CARD_PADDING_PX = 42;
const TWO_COLUMNS_PX = 760; // as in study.css

const aside = (...content) => el("p", { class: "quiet" }, content);
const card = (title, ...content) =>
  el("section", { class: "card", "aria-label": title }, el("h3", {}, title), content);
const duration = (seconds) =>
  seconds < 600 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60).toLocaleString("en")} min`;

export const reasonText = (reason) =>
  words.reasons[reason] ?? (reason === "unreadable" ? "Unreadable" : reason);

function tiles({ people, usable_people: usable, recordings }) {
  const tile = (figure, what, detail) =>
    el("li", { class: "card" }, el("b", {}, figure), ` ${what} `, aside(detail));
  const { seconds, usable_seconds: clean } = recordings;
  const kinds = ["good", "poor", "unreadable"].filter((kind) => recordings[kind]);
  const leftOut = [
    people.withdrawn && `${people.withdrawn} withdrawn`,
    recordings.excluded && `${count(recordings.excluded, "session")} excluded`,
  ].filter(Boolean);
  return [
    el("ul", { class: "tiles" },
      tile(`${people.total}`, people.total === 1 ? "person" : "people", peopleText(people)),
      tile(`${usable.total}`, "with enough clean signal", peopleText(usable)),
      tile(`${recordings.total}`, recordings.total === 1 ? "recording" : "recordings",
        kinds.map((kind) => `${recordings[kind]} ${kind}`).join(", ")),
      tile(duration(clean), "of clean signal",
        seconds && `${percent(clean / seconds)} of ${duration(seconds)}`),
    ),
    leftOut.length && aside(`In none of these counts: ${leftOut.join(", ")}.`),
  ];
}

function planCard(plan) {
  const rows = ["patient", "control"].map((group) => ({
    name: GROUPS[group],
    note: `${plan[group].have} of ${plan.per_group}`,
    parts: [[group, plan.per_group - plan[group].needed]],
  }));
  return card("Progress", barList(rows, plan.per_group), el("p", {}, plan.message));
}

function daysCard(days, width) {
  const rows = days.map((row) =>
    [dayText(row.day), ...[...Object.keys(GROUPS), "poor"].map((key) => `${row[key]}`)]);
  return card("People by day",
    daysChart(days, width),
    legend(),
    el("details", {},
      el("summary", {}, "As a table"),
      table(["Day (UTC)", ...Object.values(GROUPS), "Poor"], rows),
    ),
  );
}

function ageAndSexCard(groups, width) {
  const sexes = Object.entries(groups)
    .filter(([, { sex }]) => sex.F || sex.M)
    .map(([group, { sex, people }]) =>
      [GROUPS[group], `${sex.F}`, `${sex.M}`, `${people - sex.F - sex.M}`]);
  return card("Age and sex",
    agesChart(groups, width) ?? aside("No age is known. Add the column “age” to the sheet."),
    sexes.length ? table(["Group", "Female", "Male", "Other, unknown"], sexes)
      : aside("No sex is known. Add the column “sex” to the sheet."),
  );
}

function causesCard({ poor_causes: causes, recordings }) {
  const rows = Object.entries(causes).map(([reason, number]) => ({
    name: reasonText(reason),
    note: `${number} of ${recordings.poor}. ${words.topics[reason]?.next_step ?? ""}`,
    parts: [["amount", number]],
  }));
  return card("Causes of poor recordings",
    rows.length ? barList(rows, recordings.poor) : aside("No recording is poor."));
}

function driftCard({ drift, people }) {
  const lines = drift.map(({ flagged, message }) =>
    el("p", { class: flagged ? "caution" : "" }, message.replace("p = ", "p\u00a0=\u00a0")));
  const nothing = people.patient && people.control
    ? "Kit, day, age and sex are unknown or the same for all, so there is nothing to compare."
    : "The groups can be compared once there are patients and controls with a label.";
  return card("Are the groups drifting apart?", lines.length ? lines : aside(nothing));
}

/** The parts that show `study`, in a space that is `width` pixels wide. */
export function overviewParts(study, width) {
  if (!study.recordings.total) return [tiles(study), aside("No recording is in use yet.")];
  const inCard = (width < TWO_COLUMNS_PX ? width : width / 2) - CARD_PADDING_PX;
  const unreadable = study.warnings.filter(({ code }) => code === "unreadable");
  return [
    tiles(study),
    unreadable.map(({ message }) => el("p", { class: "alert" }, message)),
    el("div", { class: "pair" },
      study.plan && planCard(study.plan),
      driftCard(study),
      daysCard(study.by_day, inCard),
      card("People by kit", kitBars(study.by_kit), legend()),
      ageAndSexCard(study.groups, inCard),
      causesCard(study),
    ),
  ];
}
