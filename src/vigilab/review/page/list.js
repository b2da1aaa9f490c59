// The list of a folder's nights, with their progress.

import { ask, byId, element, shareText, showFailure, showWarnings, tableRow } from "./page.js";

function rowOf(night) {
  return tableRow(
    element("a", { href: `nights/${night.key}/`, title: night.file }, night.name),
    element("progress", { max: night.windows || 1, value: night.reviewed }),
    night.error ?? shareText(night.reviewed, night.windows),
    (night.reviewers ?? []).join(", "),
  );
}

async function showNights() {
  try {
    const { out, nights, errors } = await (await ask("nights")).json();
    const begun = nights.filter((night) => night.reviewed > 0).length;
    byId("total").textContent = `${begun} of ${nights.length} begun. The results are in ${out}.`;
    byId("nights").replaceChildren(...nights.map(rowOf));
    showWarnings(Object.values(errors).map((error) => `Not scored. ${error}`));
    showFailure("");
  } catch (error) {
    showFailure(error.message);
  }
}

// Also when the reviewer comes back from a night.
window.addEventListener("pageshow", showNights);
document.addEventListener("visibilitychange", () => document.hidden || showNights());
