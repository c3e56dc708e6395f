// The asset page: the recommendation and its reasons first, then the pictures behind them.

import { assetPath, get } from "../core/api.js";
import { asOf } from "../core/as_of.js";
import { h } from "../core/dom.js";
import { assetAddress, every } from "../core/route.js";
import { may } from "../core/session.js";
import { duration } from "../core/words.js";
import { ranking } from "../fleet/ranking.js";
import { assemblyRiskCard } from "../methods/assembly_risk.js";
import { conditionCard } from "../methods/condition.js";
import { missionCard } from "../methods/mission.js";
import { productCard } from "../methods/product.js";
import { sensorsCard } from "../methods/sensors.js";
import { workingHoursCard } from "../methods/working_hours.js";
import { button, card, slot } from "../parts/cards.js";
import { problemNotice } from "../parts/notices.js";
import { nextStopCard } from "../plans/stop_page.js";
import { openAssetForm } from "../work/asset_form.js";
import { openEventForm, openReadingForm } from "../work/records.js";
import { backtestCard } from "./backtest.js";
import { costCard } from "./costs.js";
import { eventsCard } from "./events.js";
import { qualityCard } from "./quality.js";
import { readingsCard } from "./readings.js";
import { recommendation } from "./recommendation.js";
import { reliabilityCard, riskHistoryCard } from "./risk.js";
import { ancestorsOf, heading, loadSubject } from "./subject.js";

const PARTS_SECONDS = 8;

export function assetPage(id, signal) {
  return loadSubject(id).then(
    (subject) => answeredPage(subject, signal),
    (problem) => (problem.status === 409 ? unansweredPage(id, problem, signal) : Promise.reject(problem)),
  );
}

/** The definition lacks something that any answer needs, so offer to put it right. */
async function unansweredPage(id, problem, signal) {
  const definition = await get(assetPath(id));
  const [trail, parts] = await Promise.all([
    ancestorsOf(definition),
    get("v1/assets", { parent: id, limit: 1 }),
  ]);
  const edit = may("define") && button("Edit", () => openAssetForm(definition));
  return [
    heading({ title: definition.name || id, about: definition.name && id, trail }, edit),
    card({ title: "No answer yet" }, problemNotice(problem)),
    parts.items.length > 0 && partsCard(id, signal),
  ];
}

function answeredPage(subject, signal) {
  const { id, definition, health, hasParts, signals } = subject;
  const hasForecast = health.failure_probability != null && health.status !== "failed";
  const forecasts = (model) => model.asset === id && !["condition", "type"].includes(model.kind);
  const hasOwnModel = health.evidence.some(forecasts) && !hasParts;
  return [
    heading({ title: subject.name, about: description(subject), trail: subject.ancestors }, actions(subject)),
    recommendation(subject, signal),
    h(
      "div",
      { class: "cards" },
      health.condition && conditionCard(subject),
      health.assembly_risk && assemblyRiskCard(health),
      health.mission && missionCard(subject),
      definition.product && productCard(id),
      definition.workload && workingHoursCard(id),
      definition.disassembly && may("plan") && nextStopCard(id),
      hasParts && partsCard(id, signal),
      signals.length > 0 && readingsCard(subject),
      health.sensors?.used && sensorsCard(health),
      hasForecast && [reliabilityCard(subject), riskHistoryCard(subject)],
      costCard(subject),
      hasOwnModel && backtestCard(subject),
      eventsCard(subject),
      qualityCard(id),
    ),
  ];
}

function description({ id, definition, health }) {
  return [
    definition.name && id,
    definition.type && `type ${definition.type}`,
    health.age != null && `age ${duration(health.age, health.unit)}`,
    definition.clock?.meter && `ages by ${definition.clock.meter}`,
    health.retired && "retired",
  ]
    .filter(Boolean)
    .join(" · ");
}

function actions(subject) {
  const { id, definition, hasParts } = subject;
  const plan = (view, text) => may("plan") && h("a", { class: "button", href: assetAddress(id, view) }, text);
  const action = (text, open) => button(text, open, { "data-key": text });
  return [
    hasParts && plan("stop-plan", "Plan a stop"),
    definition.mission && plan("mission-plan", "Plan overhauls"),
    !asOf() && may("readings") && action("Add reading", () => openReadingForm(subject)),
    !asOf() && may("events") && action("Log replacement", () => openEventForm(subject, "replacement")),
    !asOf() && may("events") && action("Log failure", () => openEventForm(subject, "failure")),
    may("define") && action("Edit", () => openAssetForm(definition)),
  ];
}

function partsCard(id, signal) {
  const parts = ranking(() => ({ parent: id }));
  const content = slot(() => parts.refresh().then(() => parts.element));
  every(PARTS_SECONDS, signal, () => parts.refresh().catch(() => {})); // the recommendation reports an outage
  return card({ title: "Parts", about: "Most urgent first", wide: true }, content);
}
