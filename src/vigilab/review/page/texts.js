// What the page says in words: of the window, of the model, of the night, and of saving.

import { byId, element, shareText, showFailure, showWarnings, tableRow, timeText } from "./page.js";

// The other flags are about the signal, and give no stage away.
const FLAGS_OF_THE_MODEL = ["low_confidence"];

function timeOf(night, seconds) {
  if (night.clock_s === null) return `+${timeText(seconds, false)}`;
  return timeText(night.clock_s + seconds, true);
}

export function showWindow(night, window, decision, isBlind) {
  const count = night.onsets_s.length;
  const time = timeOf(night, night.onsets_s[window]);
  byId("place").textContent = `Window ${window + 1} of ${count}, ${time}`;
  const stage = decision?.stage ?? (isBlind ? "" : night.stages[window]);
  byId("stage").textContent = stage || "\u00a0";
  byId("stage").classList.toggle("by-person", Boolean(decision));
  let labeller = isBlind ? "not decided" : "the model's, not reviewed";
  if (decision) labeller = `by ${decision.reviewer}${decision.isSaved ? "" : ", not yet saved"}`;
  byId("labeller").textContent = labeller;
  const flags = Object.keys(night.flags).filter((flag) => night.flags[flag].includes(window));
  const shown = flags.filter((flag) => !(isBlind && FLAGS_OF_THE_MODEL.includes(flag)));
  byId("flags").textContent = shown.join(", ").replaceAll("_", " ");
}

export function showModel(night, window) {
  const rows = night.classes.map((name, index) => {
    const value = night.probabilities[window][index];
    return tableRow(name, element("progress", { value }), value.toFixed(2));
  });
  byId("probabilities").replaceChildren(...rows);
  const members = Object.entries(night.members).map(
    ([name, stages]) => `${name}: ${stages[window]}`,
  );
  byId("doubt").textContent = [`Doubt ${night.doubt[window].toFixed(2)}`, ...members].join("; ");
}

/** Show what the server has computed from the saved decisions. */
export function showNight(night, state) {
  const { statistics, lights } = state;
  const reviewed = shareText(Object.keys(state.decided).length, night.onsets_s.length);
  byId("progress").textContent = `${reviewed} reviewed`;
  const rows = Object.entries(night.statistic_titles).map(([key, title]) => {
    const decimals = key.endsWith("_min") ? 1 : key === "sleep_efficiency" ? 3 : 0;
    return tableRow(title, statistics[key]?.toFixed(decimals) ?? "\u2013");
  });
  for (const [name, minutes] of Object.entries(statistics.minutes)) {
    rows.push(tableRow(`${name} (min)`, minutes.toFixed(1)));
  }
  byId("statistics").replaceChildren(...rows);
  const [off, on] = [lights.lights_off_s, lights.lights_on_s].map((s) =>
    timeOf(night, Math.max(s, 0)),
  );
  byId("lights").textContent =
    `In bed from ${off} (${lights.lights_off_from}) to ${on} (${lights.lights_on_from}).`;
  showWarnings([...state.warnings, ...night.warnings]);
}

export function showSaving({ waiting, failure }) {
  const count = `${waiting.length} decision${waiting.length === 1 ? "" : "s"}`;
  let status = waiting.length > 0 ? "Saving" : "All saved";
  if (failure) status = waiting.length > 0 ? "NOT SAVED" : "No connection";
  byId("saved").textContent = status;
  byId("saved").classList.toggle("unsaved", Boolean(failure));
  const unsaved = waiting.length > 0 ? `NOT SAVED: ${count}. ` : "";
  const kept = waiting.length > 0 ? " This browser keeps them, and sends them when it can." : "";
  showFailure(failure && unsaved + failure + kept);
}
