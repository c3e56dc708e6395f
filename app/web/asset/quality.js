// How far an asset's data can be trusted.

import { assetPath, get } from "../core/api.js";
import { h } from "../core/dom.js";
import { NONE, ago, number, percent, span } from "../core/words.js";
import { card, empty, slot } from "../parts/cards.js";
import { noticeList } from "../parts/notices.js";
import { table } from "../parts/tables.js";

const COLUMNS = [
  ["Signal", (row) => row.signal],
  ["Examined", (row) => number(row.readings), "number"],
  ["Usual gap", (row) => span(row.usual_gap_seconds), "number"],
  ["Bad", (row) => percent(row.bad_share), "number"],
  ["Latest", (row) => (row.last_at ? ago(row.last_at) : NONE), "number"],
];

export function qualityCard(id) {
  const content = slot(async () => {
    const { signals, problems, readings } = await get(assetPath(id, "data-quality"));
    if (!readings && !problems.length) return empty("It has no readings of its own.");
    return [
      noticeList(
        "warning",
        "Look into",
        problems.map((problem) => problem.detail),
      ) ?? h("p", {}, "No gaps, stuck sensors, error codes or rejected rows were found."),
      signals.length > 0 && table(COLUMNS, signals),
    ];
  });
  return card({ title: "Data quality", about: "What could mislead the forecast" }, content);
}
