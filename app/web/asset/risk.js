// An asset's reliability from now on, and its risk as it was judged in the past.

import { assetPath, get } from "../core/api.js";
import { h } from "../core/dom.js";
import { chance, duration, epoch } from "../core/words.js";
import { chanceAxis, dateAxis, timeAheadAxis } from "../parts/axes.js";
import { card, empty, slot } from "../parts/cards.js";
import { chart, points } from "../parts/chart.js";
import { STATUSES } from "../parts/status.js";

const MOST_CHANGES = 8;
const TONES = { failed: "danger", act: "caution", watch: "caution", ok: "good" };

export function reliabilityCard({ id, health }) {
  const { horizon, unit, remaining_life: life } = health;
  const content = slot(async () => {
    // Far enough to see the curve fall, and never short of the horizon that the figures speak of.
    const reach = Math.max(horizon, 1.15 * (life.p95 ?? 2 * life.p50));
    const { curve, complete } = await get(assetPath(id, "reliability"), { horizon: reach, points: 101 });
    const atHorizon = `${chance(1 - health.failure_probability)} at ${duration(horizon, unit)}`;
    return [
      chart({
        x: timeAheadAxis(unit),
        y: chanceAxis("Reliability"),
        series: [{ name: "Reliability", points: points(curve, "time", "reliability") }],
        marks: [{ x: horizon, name: atHorizon }],
      }),
      !complete &&
        h("p", { class: "muted" }, "Something is left out for lack of data, so the true curve is lower."),
    ];
  });
  return card({ title: "Reliability", about: "The chance of no failure, if no work is done" }, content);
}

export function riskHistoryCard({ id, health }) {
  const content = slot(async () => {
    const { items } = await get(assetPath(id, "assessments"));
    const past = [...items.toReversed(), { ...health, time: health.as_of }];
    if (epoch(health.as_of) - epoch(past[0].time) < 3600)
      return empty("This fills in as the asset is assessed over time.");
    const at = (row) => epoch(row.time);
    const changes = past.filter((row, index) => index && row.status !== past[index - 1].status);
    return chart({
      x: dateAxis,
      y: chanceAxis("Failure risk"),
      series: [{ name: "Failure risk", points: points(past, at, "failure_probability") }],
      marks: changes
        .slice(-MOST_CHANGES)
        .map((row) => ({ x: at(row), name: STATUSES[row.status].word, tone: TONES[row.status] })),
    });
  });
  const about = `The chance of failure within ${duration(health.horizon, health.unit)}, as judged at the time`;
  return card({ title: "Risk over time", about }, content);
}
