// Starts the page: the tabs, and the news from the server.

import { SERVER_GONE, call, listen } from "./api.js";
import { setUpConnect } from "./connect.js";
import { $, $$, say } from "./dom.js";
import { setUpLive } from "./live.js";
import { setUpLog } from "./log.js";
import { setUpUpload } from "./upload.js";

function openTab() {
  const links = $$("nav a");
  const chosen = links.find((link) => link.hash === location.hash) ?? links[0];
  for (const link of links) {
    link.setAttribute("aria-current", link === chosen ? "page" : "false");
    $(`#view-${link.hash.slice(1)}`).hidden = link !== chosen;
  }
}

function linkState(kit) {
  if (!kit) return ["none", "No kit"];
  if (kit.lost) return ["lost", "Kit out of reach"];
  return ["up", kit.session ? "Session running" : "Kit connected"];
}

addEventListener("hashchange", openTab);
openTab();

const about = await call("GET", "about");
const { id, channel, evidence } = about.model;
say($("#notice"), about.notice);
say($("#server-model"), `Uploads use model ${id}: channel ${channel}, evidence ${evidence}.`);

setUpConnect(about);
setUpUpload(about);
const live = setUpLive(about);
const log = setUpLog(about);

let gone = false;
listen(async (news) => {
  say($("#server-gone"), !news && SERVER_GONE);
  const restarted = gone && news;
  gone = !news;
  const { kit, signal } = news ?? { kit: null, signal: null };
  if (kit !== undefined) {
    const [state, text] = linkState(kit);
    $("#link-state").dataset.state = state;
    say($("#link-state"), text);
    live.showKit(kit, { keepResult: gone });
    log.showKit(kit);
  }
  if (signal !== undefined) live.showSignal(signal);
  if (restarted && (await call("GET", "about")).model.id !== id) location.reload();
});
