// The Log tab.

import { cleanText } from "./advice.js";
import { shareBar } from "./charts.js";
import { $, $$, attempt, count, el, fill, percent, say, show, table } from "./dom.js";
import { setUpErasing } from "./erase.js";
import { dateText, probabilityText, showSheet, verdictCell } from "./sheet.js";
import { words } from "./words.js";

const KEEP_FILE_MS = 60_000; // time for the browser to start saving it

function sharesTable({ groups, rows }) {
  if (!groups[0].sessions) return el("p", { class: "quiet" }, "There are no sessions to count.");
  const cell = (number, column) => {
    const share = number / groups[column].sessions;
    return el("span", { class: "share-cell" }, shareBar(share), `${percent(share)} (${number})`);
  };
  return table(
    ["Reason", ...groups.map(({ name, sessions }) => `${name} ${sessions}`)],
    rows.map(({ title, counts }) => [title, ...counts.map(cell)]),
  );
}

function download(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
}

export function setUpLog(station) {
  const filter = $("#filter"); // the phone page has none
  const alert = $("#log-error");
  const read = $("#read-log");
  let kit = null;
  let book = null; // the log as it was read
  let view = null;
  let asked = 0;

  const options = (terms) =>
    Object.entries(terms).map(([value, title]) => el("option", { value }, title));
  filter?.elements.outcome.append(
    el("optgroup", { label: "Recording" }, options(words.recordings)),
    el("optgroup", { label: "Verdict" }, options(words.verdicts)),
    el("optgroup", { label: "No result because of" }, options(words.reasons)),
    el("optgroup", { label: "Held back because of" }, options(words.held_back)),
  );
  const query = () =>
    new URLSearchParams([...new FormData(filter ?? undefined)].filter(([, value]) => value));

  function showFacts() {
    let text = kit ? "The kit keeps every result. Read them to see and export them."
      : "Connect a kit on the Live tab first.";
    if (view) {
      const newest = kit.status?.last > view.newest && "newer ones are on the kit: read it again";
      text = [
        `${count(view.total, "result")} on ${kit.status?.name}`,
        `room for ${view.free} more`,
        view.damaged && `${view.damaged} damaged and left out`,
        newest,
      ].filter(Boolean).join(" · ");
    }
    say($("#log-facts"), text);
  }

  function entryRow(row) {
    const open = ({ target }) =>
      attempt(target, alert, async () => {
        showSheet($("#log-result"), await book.sheet(row.seq), { focus: true });
      });
    const link = { type: "button", class: "link", "aria-label": `Show result ${row.seq}` };
    return [
      el("button", { ...link, click: open }, `${row.seq}`),
      row.code ?? "–",
      dateText(row) ?? "no date",
      verdictCell(row),
      probabilityText(row),
      cleanText(row),
      [el("code", {}, row.model), ` ${row.evidence}${row.demo ? ", demo" : ""}`],
    ];
  }

  async function refresh() {
    const mine = ++asked;
    const answer = await book.view(query());
    if (mine !== asked) return;
    view = answer;
    say(alert);
    showFacts();
    if (filter) fill($("#shares"), sharesTable(view.no_result));
    $("#log-blind").hidden = !view.rows.some((row) => row.blind);
    say($("#log-count"), `${view.rows.length} of ${count(view.total, "result")}`);
    const headings = ["No.", "Code", "Date", "Verdict", "Probability", "Clean", "Model"];
    fill($("#entries"), view.rows.length && table(headings, view.rows.map(entryRow)));
    $("#log-body").hidden = false;
  }

  function forget() {
    asked += 1;
    book = view = null;
    $("#log-body").hidden = $("#saved").hidden = true;
    showSheet($("#log-result"), null);
    showFacts();
  }

  read.addEventListener("click", () =>
    attempt(read, alert, async () => {
      const bar = $("#log-progress");
      const advance = (value) => Object.assign(bar, { hidden: false, value });
      const fresh = await station.readLog(advance).finally(() => (bar.hidden = true));
      forget();
      book = fresh;
      await refresh();
    }),
  );
  filter?.addEventListener("submit", (event) => event.preventDefault());
  filter?.addEventListener("input", () => refresh().catch((error) => say(alert, error.message)));

  for (const button of $$("[data-export]")) {
    const kind = button.dataset.export;
    button.addEventListener("click", () =>
      attempt(button, alert, async () => {
        await refresh();
        const file = await book.file(kind, query());
        const whole = view.rows.length === view.total;
        const name = `${kit.status.name}-log-to-${view.newest}${whole ? "" : "-filtered"}`;
        download(file, `${name.replace(/[^\w-]/g, "_")}.${kind}`);
        if (whole && view.rows.some((row) => !row.blind)) $("#saved").hidden = false;
      }),
    );
  }
  $("#saved button").addEventListener("click", ({ target }) =>
    attempt(target, alert, async () => {
      await book.saved();
      show($("#saved"), false, read);
      await refresh();
    }),
  );
  setUpErasing(station, forget);

  return {
    showKit(news) {
      const same = ["name", "board"].every((key) => news?.status?.[key] === kit?.status?.[key]);
      if (!same || !news) {
        forget();
        say(alert);
        for (const message of $$("#erase p")) say(message);
      }
      kit = news;
      $("#erasing").hidden = !kit?.status?.board; // earlier firmware cannot erase
      read.disabled = !kit?.status; // a log that was read before that would be forgotten
      showFacts();
    },
  };
}
