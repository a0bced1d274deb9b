// What a result tells the operator. The phone page has no Python, so this makes the choice of
// eegscreen_device/words.py again; a test holds the two together.

import { words } from "./words.js";

const REPEATED = ["weak_alpha", "strong_alpha"];

/** Whether the recording passed the kit's checks, whatever the model made of it. */
export const isGood = ({ reason }) => [null, "blind", "unlike_training_data"].includes(reason);

/** The quality that most of the rejected segments had, or null if all were clean. */
function mainFault({ clean, ...rejected }) {
  const most = Math.max(...Object.values(rejected));
  return most > 0 ? Object.keys(rejected).find((quality) => rejected[quality] === most) : null;
}

/** The keys of `words.topics` that apply, the most pressing first. */
export function topics(result) {
  const { verdict, doubt, segments, blind } = result;
  const warnings = result.warnings ?? [];
  const found = [];
  if (result.reason && !((blind || result.reason === "blind") && isGood(result))) {
    found.push(result.reason);
  } else {
    if (doubt && !blind) found.push(doubt);
    const fault = mainFault(segments);
    const all = Object.values(segments).reduce((sum, number) => sum + number, 0);
    if (fault && words.spoilt_one_in * (all - segments.clean) >= all) found.push(`partly_${fault}`);
    if (warnings.includes("no_baseline") && !blind) found.push("no_baseline");
    if (verdict === "uncertain" && !found.length && !blind) found.push("uncertain");
  }
  if (warnings.includes("hum") && !found.some((topic) => topic.endsWith("mains"))) found.push("hum");
  return found.length ? found : ["done"];
}

/** For each topic: `happened` and `next_step`. Newer firmware may know a topic that we do not. */
export function advice(result) {
  const relevant = topics(result).filter((topic) => !(result.file && topic === "done"));
  return relevant.map((topic) => {
    const said = words.topics[topic] ?? { happened: topic, next_step: "" };
    const hint = result.file && words.file_hints[topic];
    return { ...said, topic, next_step: hint ? `${said.next_step} ${hint}` : said.next_step };
  });
}

/** Whether the advice is to record the same person again. */
export function needsRepeat(result) {
  const [first] = topics(result);
  return first === result.reason || REPEATED.includes(first);
}

export const cleanText = ({ clean_seconds: clean, total_seconds: total }) =>
  `${clean} of ${total} s`;

/** How many seconds were clean, of how many, and what spoilt most of the rest. */
export function signalUsed(result) {
  const fault = result.clean_seconds !== result.total_seconds && mainFault(result.segments);
  const cause = fault ? `; in most of the rest, ${words.faults[fault]}` : "";
  return `${cleanText(result)} clean${cause}.`;
}
