// When to overhaul each machine for a production task.

import { costCurve, policyTable, thresholdText } from "../asset/cost_curve.js";
import { loadSubject } from "../asset/subject.js";
import { assetPath, post } from "../core/api.js";
import { h, sentence } from "../core/dom.js";
import { due, duration, number, plural } from "../core/words.js";
import { timeAheadAxis } from "../parts/axes.js";
import { card, empty, figures, panels } from "../parts/cards.js";
import { chart, points } from "../parts/chart.js";
import { field, numberInput } from "../parts/forms.js";
import { LOOKS } from "../parts/guides.js";
import { notice, warnings } from "../parts/notices.js";
import { assetLink } from "../parts/status.js";
import { bars, table } from "../parts/tables.js";
import { TICK, planPage, signOff } from "./sheet.js";

const COSTS = {
  corrective: "Repairs",
  preventive: "Overhauls",
  downtime: "Downtime",
  missed_task: "Risk of missing the task",
  defect: "Defects",
};
const OVERHAUL_COLUMNS = [
  TICK,
  ["Date", (row) => due(row.due_at)],
  ["Station", (row) => assetLink(row.asset)],
  ["From now", (row) => duration(row.due_in, row.unit), "number"],
  ["After running for", (row) => duration(row.running_time, row.unit), "number"],
];

export async function missionPlanPage(id) {
  const subject = await loadSubject(id);
  const { health } = subject;
  const task = subject.definition.mission?.task;
  const controls = [
    field(
      "Good pieces to make",
      numberInput("quantity", { value: task?.quantity, min: 0, required: !health.mission }),
    ),
    field(`Within (${plural(health.unit)})`, numberInput("horizon", { value: task?.horizon, min: 0 })),
  ];
  const answer = async (question) => sheet(await post(assetPath(id, "plans/mission"), question));
  return planPage(subject, { title: "Overhaul plan", controls, answer, atOnce: Boolean(health.mission) });
}

/** Each station's mission reliability on the recommended schedule, which every overhaul lifts again. */
export function missionCurves(plan) {
  const planned = plan.stations.filter((station) => station.best_schedule).slice(0, LOOKS.length);
  if (!planned.length) return null;
  // Stations may have clocks of their own; each one's horizon is the same stretch as the plan's.
  const line = (station, index) => ({
    name: station.asset,
    points: points(
      station.best_schedule.reliability_curve,
      (row) => (row.time * plan.horizon) / station.horizon,
      "reliability",
    ),
    ...LOOKS[index],
  });
  return chart({
    x: timeAheadAxis(plan.unit),
    y: { label: "Mission reliability (0 to 1)", range: (lowest) => [lowest - 0.15 * (1 - lowest) - 1e-4, 1] },
    series: planned.map(line),
  });
}

function sheet(plan) {
  if (!plan.feasible) return notice("problem", sentence(plan.reason));
  return [
    card(
      { title: "The plan" },
      h("p", { class: "lead" }, sentence(plan.reason)),
      figures(
        ["Task", `${number(plan.quantity)} pieces`, `in ${duration(plan.horizon, plan.unit)}`],
        ["Overhauls", number(plan.overhauls.length)],
        ["Expected cost", number(plan.best_schedule_cost), "all stations together"],
        ["Most it could make", `${number(plan.max_quantity)} pieces`, "if it never stopped"],
      ),
      warnings(plan.warnings),
    ),
    card(
      { title: "Overhauls" },
      plan.overhauls.length ? table(OVERHAUL_COLUMNS, plan.overhauls) : empty("None pays within this task."),
      missionCurves(plan),
    ),
    h(
      "div",
      { class: "stack screen-only" },
      plan.stations.filter((station) => station.best_schedule).map(stationCard),
    ),
    signOff(plan.as_of),
  ];
}

function stationCard(station) {
  const { costs } = station.best_schedule;
  const row = { ...station, kind: "mission" };
  const best = { policy: "threshold", cost: station.cost, remark: thresholdText(row) };
  const parts = Object.entries(COSTS).map(([key, name]) => ({
    name,
    value: costs[key],
    text: number(costs[key]),
  }));
  return card(
    { title: station.asset, about: sentence(station.reason) },
    panels(station.curve.length > 0 && ["Cost by threshold", costCurve(row, station.unit)], [
      "Where the cost goes",
      bars(parts),
      policyTable([best, ...station.baselines], "Total cost"),
    ]),
  );
}
