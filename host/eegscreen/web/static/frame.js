// What both pages have: the tabs, the state of the link, and the Live and Log tabs.

import { $, $$, say } from "./dom.js";
import { setUpLive } from "./live.js";
import { setUpLog } from "./log.js";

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
  if (kit.silent) return ["lost", "Kit not answering"];
  if (!kit.status) return ["none", "Connecting"];
  return ["up", kit.session ? "Session running" : "Kit connected"];
}

/** `station` reaches the kit. `modelId` is the model that scores uploads, where there is one. */
export function setUpFrame(station, { modelId } = {}) {
  addEventListener("hashchange", openTab);
  openTab();
  const live = setUpLive(station, { modelId });
  const log = setUpLog(station);
  return {
    showKit(kit, options) {
      const [state, text] = linkState(kit);
      $("#link-state").dataset.state = state;
      say($("#link-state"), text);
      live.showKit(kit, options);
      log.showKit(kit);
    },
    showSignal: live.showSignal,
  };
}
