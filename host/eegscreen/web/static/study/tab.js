// The Study tab: problems, overview, sessions and withdrawal.

import { call } from "../api.js";
import { $, attempt, count, el, fill, say, table } from "../dom.js";
import { overviewParts } from "./overview.js";
import { dayText } from "./pictures.js";
import { qualityText, sessionName, setUpViewer } from "./viewer.js";
import { setUpWithdrawing } from "./withdraw.js";

const MOST_ROWS = 300;
const GROUP_NAMES = { patient: "Patient", control: "Control", unlabelled: "No label" };
const ONLY = {
  "": () => true,
  poor: ({ reason }) => reason,
  unlabelled: ({ group, excluded }) => group === "unlabelled" && !excluded,
  excluded: ({ excluded }) => excluded,
};

export function setUpStudy({ folder }, corrections) {
  const view = $("#view-study");
  const [planForm, finder] = [$("#plan"), $("#find-session")];
  const { plan } = planForm.elements;
  const viewer = setUpViewer(corrections);
  let study = null;
  let asked = 0;
  let drawnWidth = 0;

  function sessionRow(session) {
    const open = ({ target }) =>
      attempt(target, $("#sessions-card .alert"), () => viewer.open(session));
    return [
      el("button", { type: "button", class: "link", click: open }, sessionName(session)),
      session.subject,
      session.excluded ? "Excluded" : GROUP_NAMES[session.group],
      dayText(session.day),
      qualityText(session),
      `${session.usable_seconds} of ${Math.round(session.seconds)} s`,
    ];
  }

  function showSessions() {
    const plain = (text) => text.toLowerCase().replaceAll(" ", "");
    const wanted = plain(finder.elements.text.value);
    const found = study.sessions
      .filter(ONLY[finder.elements.only.value])
      .filter((one) => [one.subject, sessionName(one)].some((name) => plain(name).includes(wanted)))
      .reverse();
    const cut = found.length > MOST_ROWS ? `; the newest ${MOST_ROWS} are listed` : "";
    say($("#sessions-count"), `${found.length} of ${count(study.sessions.length, "session")}${cut}`);
    const headings = ["Session", "Person", "Group", "Day (UTC)", "Recording", "Clean"];
    fill($("#sessions"), found.length && table(headings, found.slice(0, MOST_ROWS).map(sessionRow)));
  }

  function draw() {
    drawnWidth = view.clientWidth;
    if (!study || !drawnWidth) return;
    fill($("#overview"), overviewParts(study, drawnWidth));
    viewer.draw();
  }

  function show() {
    const state = study ? study.blind && " · blind"
      : " holds no recording yet. Bring some in on the Collect tab.";
    say($("#study-facts"), el("code", {}, folder), state);
    $("#study-body").hidden = !study;
    viewer.keepIfAmong(study?.sessions ?? []);
    if (!study) return;
    fill($("#problems"), corrections.problemList(study.problems));
    showSessions();
    draw();
  }

  async function refresh() {
    if (view.hidden) return; // it is read when the tab is opened
    const mine = ++asked;
    if (!study) say($("#study-facts"), "Reading the recordings. The first time takes longest.");
    const query = plan.value && plan.validity.valid ? `?plan=${plan.valueAsNumber}` : "";
    const [answer, failure] = await call("GET", `study${query}`).then(
      (found) => [found, null],
      (error) => [null, error.message],
    );
    if (mine !== asked) return;
    study = answer;
    show();
    say($("#study-error"), failure);
    if (failure) say($("#study-facts"), el("code", {}, folder));
  }

  planForm.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt($("button", planForm), $("#study-error"), refresh);
  });
  finder.addEventListener("submit", (event) => event.preventDefault());
  finder.addEventListener("input", showSessions);
  $("#correct").addEventListener("click", () => corrections.open());
  addEventListener("hashchange", refresh);
  addEventListener("resize", () => view.clientWidth !== drawnWidth && draw());
  refresh();
  return { refresh, showWithdrawals: setUpWithdrawing() };
}
