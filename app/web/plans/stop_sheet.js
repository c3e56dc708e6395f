// A stop plan as a work sheet: the parts, the connections in order, and what it gains.

import { h, sentence } from "../core/dom.js";
import { may } from "../core/session.js";
import { NONE, chance, count, duration, number, percent } from "../core/words.js";
import { chanceAxis, timeAheadAxis } from "../parts/axes.js";
import { button, card, empty, figures, panels } from "../parts/cards.js";
import { chart, points } from "../parts/chart.js";
import { notice, warnings } from "../parts/notices.js";
import { assetLink } from "../parts/status.js";
import { bars, table, twoLines } from "../parts/tables.js";
import { openStopForm } from "../work/records.js";
import { TICK, signOff } from "./sheet.js";

const MOST_GAINS = 8;
const REASONS = {
  failed: "It has failed",
  pinned: "You asked for it",
  asked: "You asked for it",
  chosen: "Chosen by the plan",
};

export function stopSheet(plan, names) {
  const replaced = plan.parts.filter((part) => part.replace);
  const partColumns = [
    TICK,
    [
      "Part",
      (part) => twoLines(assetLink(part.asset, names.get(part.asset)), names.get(part.asset) && part.asset),
    ],
    ["Why", (part) => REASONS[part.reason]],
    ["Reliability if left", (part) => chance(part.reliability_without_maintenance), "number"],
    ["Once replaced", (part) => chance(part.reliability), "number"],
    ["Cost", (part) => number(part.cost), "number"],
  ];
  const connectionColumns = [
    TICK,
    ["Step", (row) => row.step],
    ["Connection", (row) => row.connection],
    ["Between", (row) => row.between.join(" and ")],
    ["Take care of", (row) => row.damages.join(", ") || NONE],
    ["Cost", (row) => number(row.cost), "number"],
  ];
  const logIt =
    replaced.length > 0 && may("events") && button("Log the stop as done", () => openStopForm(plan.replace));
  return [
    card(
      { title: "The plan" },
      h("p", { class: "lead" }, sentence(plan.reason)),
      plan.meets_target === false && notice("warning", `The target of ${percent(plan.target)} is not met.`),
      figures(
        ["Replace", count(replaced.length, "part"), plan.optimal ? "proved best" : "best found in the time"],
        ["Cost of the stop", number(plan.cost), "set-up, parts and connections"],
        plan.duration > 0 && [
          "Length of the stop",
          number(plan.duration),
          "in the unit of the stated durations",
        ],
        ["Reliability after it", chance(plan.reliability), `over ${duration(plan.horizon, plan.unit)}`],
        ["With no work", chance(plan.reliability_without_maintenance)],
      ),
      chance(plan.reliability_first_passage) !== chance(plan.reliability) &&
        h(
          "small",
          {},
          `These count wear that is past its limit at the end. Counting wear that touches it at any time, as the asset's page does, the plan gives ${chance(plan.reliability_first_passage)}.`,
        ),
      warnings(plan.warnings),
    ),
    card(
      { title: "Parts to replace", tools: logIt },
      replaced.length ? table(partColumns, replaced) : empty("None."),
    ),
    plan.connections.length > 0 &&
      card({ title: "Connections to open, in order" }, table(connectionColumns, plan.connections)),
    card({ title: "What it gains" }, stopPictures(plan)),
    signOff(plan.as_of),
  ];
}

export function stopPictures(plan) {
  const line = (name, key, look) => ({ name, points: points(plan.curve, "time", key), ...look });
  const isDamaged = plan.parts.some((part) => part.damage > 0);
  const curves = chart({
    x: timeAheadAxis(plan.unit),
    y: chanceAxis("Reliability"),
    series: [
      line("With the plan", "reliability"),
      isDamaged &&
        line("If taking it apart did no damage", "reliability_ignoring_disassembly", {
          tone: "second",
          style: "dotted",
        }),
      line("With no work", "reliability_without_maintenance", { tone: "faint", style: "dashed" }),
    ],
    levels: [{ y: plan.target, name: `Target ${percent(plan.target)}`, tone: "caution" }],
  });
  const gain = (row) => ({
    name: assetLink(row.asset),
    value: row.gain,
    text: `${row.gain > 0 ? "+" : ""}${Number((100 * row.gain).toFixed(1))} points`,
    tone: row.gain < 0 && "caution",
  });
  return panels(
    ["Reliability of the whole", curves],
    plan.ranking.length > 0 && [
      "Reliability gained by replacing one part alone",
      bars(plan.ranking.slice(0, MOST_GAINS).map(gain)),
    ],
  );
}
