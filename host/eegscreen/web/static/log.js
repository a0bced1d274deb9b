// The Log tab.

import { attempt, call, request } from "./api.js";
import { shareBar } from "./charts.js";
import { $, $$, count, el, fill, percent, say, show, table } from "./dom.js";
import { probabilityText, showSheet, verdictCell } from "./sheet.js";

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

export function setUpLog({ verdicts, reasons }) {
  const filter = $("#filter");
  const alert = $("#log-error");
  const read = $("#read-log");
  let kit = null;
  let reading = null; // names the server's copy of the log
  let view = null;
  let asked = 0;

  const options = (terms) =>
    Object.entries(terms).map(([value, title]) => el("option", { value }, title));
  filter.elements.outcome.append(
    el("optgroup", { label: "Verdict" }, options(verdicts)),
    el("optgroup", { label: "No result because of" }, options(reasons)),
  );
  const query = () => new URLSearchParams([...new FormData(filter)].filter(([, value]) => value));

  function showFacts() {
    let text = kit ? "The kit keeps every result. Read them to filter and export them."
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
        const sheet = await call("GET", `log/${reading}/result/${row.seq}`);
        showSheet($("#log-result"), sheet, { focus: true });
      });
    const link = { type: "button", class: "link", "aria-label": `Show result ${row.seq}` };
    return [
      el("button", { ...link, click: open }, `${row.seq}`),
      row.code ?? "–",
      verdictCell(row),
      probabilityText(row),
      `${row.clean_seconds} s`,
      [el("code", {}, row.model), ` ${row.evidence}${row.demo ? ", demo" : ""}`],
    ];
  }

  async function refresh() {
    const mine = ++asked;
    const answer = await call("GET", `log/${reading}?${query()}`);
    if (mine !== asked) return;
    view = answer;
    say(alert);
    showFacts();
    fill($("#shares"), sharesTable(view.no_result));
    say($("#log-count"), `${view.rows.length} of ${count(view.total, "result")}`);
    const headings = ["No.", "Code", "Verdict", "Probability", "Clean", "Model"];
    fill($("#entries"), view.rows.length && table(headings, view.rows.map(entryRow)));
    $("#log-body").hidden = false;
  }

  function forget() {
    asked += 1;
    reading = view = null;
    $("#log-body").hidden = $("#saved").hidden = true;
    showSheet($("#log-result"), null);
  }

  read.addEventListener("click", () =>
    attempt(read, alert, async () => {
      const fresh = await call("POST", "log");
      forget();
      reading = fresh;
      await refresh();
    }),
  );
  filter.addEventListener("submit", (event) => event.preventDefault());
  filter.addEventListener("input", () => refresh().catch((error) => say(alert, error.message)));

  for (const button of $$("[data-export]")) {
    const kind = button.dataset.export;
    button.addEventListener("click", () =>
      attempt(button, alert, async () => {
        await refresh();
        const response = await request("GET", `log/${reading}/export/${kind}?${query()}`);
        const whole = view.rows.length === view.total;
        const name = `${kit.status.name}-log-to-${view.newest}${whole ? "" : "-filtered"}`;
        download(await response.blob(), `${name.replace(/[^\w-]/g, "_")}.${kind}`);
        if (whole && view.total) $("#saved").hidden = false;
      }),
    );
  }
  $("#saved button").addEventListener("click", ({ target }) =>
    attempt(target, alert, async () => {
      await call("POST", `log/${reading}/saved`);
      show($("#saved"), false, read);
      await refresh();
    }),
  );

  return {
    showKit(news) {
      if (news?.status?.name !== kit?.status?.name || !news) {
        forget();
        say(alert);
      }
      kit = news;
      read.disabled = !kit;
      showFacts();
    },
  };
}
