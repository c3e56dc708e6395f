// The fleet in a sentence and five counts, and word when the worker is behind.

import { h, sentence } from "../core/dom.js";
import { count, number, span } from "../core/words.js";
import { notice } from "../parts/notices.js";
import { STATUSES, badge } from "../parts/status.js";

const STALLED_SECONDS = 60;

export function headline({ assets, failed, act, unknown }) {
  if (failed + act)
    return `Work is due now on ${number(failed + act)} of ${count(assets, "asset")}, or on their parts.`;
  return unknown
    ? `No work is known to be due now, but ${count(unknown, "asset")} cannot be judged yet.`
    : "No work is due now.";
}

/** A button for each status, which filters the ranking. */
export function statusCounts(summary, chosen, toggle) {
  const tile = ([status, { meaning }]) =>
    h(
      "button",
      {
        type: "button",
        "aria-pressed": String(chosen.includes(status)),
        "data-key": status,
        onclick: () => toggle(status),
      },
      badge(status),
      h("strong", {}, number(summary[status])),
      h("small", {}, meaning),
    );
  return h(
    "div",
    { class: "counts", role: "group", "aria-label": "Filter by status" },
    Object.entries(STATUSES).map(tile),
  );
}

export function workerNotice({ pending, pending_seconds: waited }) {
  if (!pending) return null;
  if (waited < STALLED_SECONDS)
    return h("p", { class: "loading updating" }, `Updating ${count(pending, "asset")}…`);
  return notice(
    "warning",
    h("strong", {}, "The ranking is out of date. "),
    `${count(pending, "asset has", "assets have")} waited up to ${span(waited)} to be assessed. `,
    sentence("If that number does not fall, no worker is running: start `wearcast worker`. "),
    "An asset's own page is always current.",
  );
}
