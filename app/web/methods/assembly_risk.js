// Assembly health risk: the loss over time, and which characteristics and stations add it.

import { duration, epoch, number, percent } from "../core/words.js";
import { dateAxis } from "../parts/axes.js";
import { card, figures, panels } from "../parts/cards.js";
import { chart, points } from "../parts/chart.js";
import { assetLink } from "../parts/status.js";
import { bars, twoLines } from "../parts/tables.js";

const MOST_BARS = 10;

export function assemblyRiskCard({ assembly_risk: risk, unit }) {
  const shares = (rows, name) =>
    bars(
      rows.slice(0, MOST_BARS).map((row) => ({
        name: name(row),
        value: row.share,
        text: percent(row.share),
        tone: row.share < 0 && "good",
      })),
    );
  const until = (time) => (time ? `in ${duration(time, unit)}` : "reached");
  const history = chart({
    x: dateAxis,
    y: { label: "Risk (cost units)" },
    series: [{ name: "Risk", points: points(risk.history, (row) => epoch(row.at), "risk") }],
    levels: [
      { y: risk.max_risk, name: `Out of specification ${number(risk.max_risk)}`, tone: "danger" },
      { y: risk.threshold, name: `Best threshold ${number(risk.threshold)}`, tone: "caution" },
    ],
  });
  const protects = (row) => [row.structure, row.function].filter(Boolean).join(": ");
  return card(
    { title: "Assembly risk", about: "What the line's deviations put into its product", wide: true },
    figures(
      ["Risk", number(risk.risk), `band ${risk.band}`],
      [
        "Reliability loss",
        number(risk.loss),
        `${percent(risk.ratio)} of the ${number(risk.max_loss)} allowed`,
      ],
      risk.threshold != null && [
        "Best threshold",
        number(risk.threshold),
        risk.time_to_threshold != null && until(risk.time_to_threshold),
      ],
      risk.time_to_max_loss != null && [
        "Out of specification",
        until(risk.time_to_max_loss),
        "at the present trend",
      ],
    ),
    panels(
      ["Since the last maintenance", history],
      [
        "Share of the loss, by key characteristic (KRC)",
        shares(risk.krcs, (row) => twoLines(row.krc, protects(row))),
        panels([
          "By station: below zero, it offsets the others",
          shares(risk.stations, (row) => assetLink(row.asset)),
        ]),
      ],
    ),
  );
}
