// Starts the operator's page, and passes on the news from its server.

import { SERVER_GONE, call, listen, station } from "./api.js";
import { bandBars, spectrumChart } from "./charts.js";
import { setUpCollect } from "./collect.js";
import { setUpConnect } from "./connect.js";
import { $, fill, say } from "./dom.js";
import { setUpFrame } from "./frame.js";
import { setUpPractice } from "./practice.js";
import { setUpCorrections } from "./study/corrections.js";
import { setUpStudy } from "./study/tab.js";
import { setUpUpload } from "./upload.js";

function showSpectrum(signal) {
  const width = $("#spectrum").clientWidth; // 0 while it is not on show
  fill($("#spectrum"), width && signal?.spectrum_db && spectrumChart(signal.spectrum_db, width));
  fill($("#bands"), width && signal?.bands && bandBars(signal.bands));
}

const about = await call("GET", "about");
const { id, channel, evidence } = about.model;
say($("#server-model"), `Uploads use model ${id}: channel ${channel}, evidence ${evidence}.`);

const frame = setUpFrame(station, { modelId: id });
setUpConnect(about);
setUpUpload(about);
const corrections = setUpCorrections();
const collect = setUpCollect(about, corrections);
const study = setUpStudy(about, corrections);
const practice = setUpPractice();

let asked = 0;

/** The server keeps the reports, so that a reload loses none, and every tab shows them. */
async function showStudy({ doing }) {
  const mine = ++asked;
  collect.showBusy(doing === "collecting");
  const reports = await call("GET", "study/reports");
  if (mine !== asked) return;
  collect.showReport(reports.collection);
  study.showWithdrawals(reports.withdrawals);
  if (!doing) study.refresh();
}

let gone = false;
listen(async (news) => {
  say($("#server-gone"), !news && SERVER_GONE);
  const restarted = gone && news;
  gone = !news;
  const { kit, signal } = news ?? { kit: null, signal: null };
  if (kit !== undefined) {
    frame.showKit(kit, { keepResult: gone });
    practice.showKit(kit);
    collect.showKit(kit);
    // The model reads the spectrum, and so could an operator who is meant to be blind.
    $("#spectrum-card").hidden = $("#bands-card").hidden = Boolean(kit?.status?.blind);
  }
  if (signal !== undefined) {
    frame.showSignal(signal);
    showSpectrum(signal);
  }
  if (!news) collect.showBusy(false);
  if (news?.study) showStudy(news.study).catch(({ message }) => say($("#server-gone"), message));
  if (restarted && (await call("GET", "about")).model.id !== id) location.reload();
});
