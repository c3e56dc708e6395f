// What to do about an asset, the figures behind that, and what the answer lacks. It keeps itself current.

import { assetPath, get } from "../core/api.js";
import { addressAt, asOf } from "../core/as_of.js";
import { fillIfChanged, h, sentence } from "../core/dom.js";
import { every, reload } from "../core/route.js";
import { may } from "../core/session.js";
import { ago, chance, date, due, duration, label, moment, number, percent, plural } from "../core/words.js";
import { alertState } from "../fleet/alerts.js";
import { reasonOf } from "../fleet/ranking.js";
import { button, figures } from "../parts/cards.js";
import { notice, noticeList, warnings } from "../parts/notices.js";
import { assetLink, badge } from "../parts/status.js";
import { bars, twoLines } from "../parts/tables.js";
import { orderState } from "../schedule/orders.js";
import { openEventForm } from "../work/records.js";
import { evidence } from "./evidence.js";

const REFRESH_SECONDS = 8;
const MOST_DRIVERS = 4;

export function recommendation(subject, signal) {
  const [advice, alertPlace, orderPlace, news] = [h("div", { class: "stack" }), h("div"), h("div"), h("div")];
  const steps = h("div", { class: "tools" }, orderPlace, alertPlace);
  const element = h("section", { "aria-label": "Recommendation" }, advice, steps, news);
  let latest = subject.health;

  function show(health) {
    latest = health;
    element.className = `card recommendation ${health.status}`;
    const gist = [health.status, health.recommendation.reason, health.last_record_at];
    fillIfChanged(advice, gist, () => adviceOn({ ...subject, health }));
    // The charts below hold the user's choices, so they are not redrawn unasked.
    const isNewer = health.last_record_at !== subject.health.last_record_at;
    fillIfChanged(
      news,
      isNewer,
      () => isNewer && notice("info", "New data has come in. ", button("Redraw the charts", reload)),
    );
  }

  async function showAlert() {
    if (asOf()) return;
    const pages = await Promise.all(
      ["v1/alerts", "v1/work-orders"].map((path) => get(path, { asset: subject.id })),
    );
    const [alert, order] = pages.map((page) => page.items[0]);
    fillIfChanged(orderPlace, [order, latest.recommendation.action], () =>
      orderState(order, latest, refresh),
    );
    fillIfChanged(alertPlace, alert ?? null, () => alert && alertState(alert, refresh));
  }

  async function refresh() {
    try {
      show((await Promise.all([get(assetPath(subject.id, "health")), showAlert()]))[0]);
    } catch (problem) {
      fillIfChanged(news, problem.message, () =>
        notice("problem", `This may be out of date. ${problem.message}`),
      );
    }
  }

  show(subject.health);
  showAlert().catch(refresh);
  every(REFRESH_SECONDS, signal, refresh);
  return element;
}

function adviceOn(subject) {
  const { health } = subject;
  const { asset, reason, action } = health.recommendation;
  const missing = health.missing.filter((text) => !reason.includes(text));
  const remarks = health.warnings.filter((text) => !health.missing.includes(text));
  const isDue =
    asset === health.asset && ["failed", "act"].includes(health.status) && may("events") && !asOf();
  const work = { replace: "replacement", repair: "repair", overhaul: "overhaul" }[action];
  return [
    h(
      "div",
      { class: "verdict" },
      badge(health.status),
      h("p", {}, reasonOf({ asset: health.asset, action_asset: asset, reason })),
      isDue && work && button("Log it as done", () => openEventForm(subject, work), { class: "primary" }),
    ),
    headlineFigures(subject),
    health.status === "unknown" &&
      health.failure_probability != null &&
      h("small", {}, "These figures rest on data that is too old or incomplete. Do not rely on them."),
    health.records_until &&
      health.status === "unknown" &&
      h(
        "p",
        {},
        h(
          "a",
          { href: addressAt(location.hash, health.records_until) },
          `See it as it stood on ${date(health.records_until)}, where its log ends`,
        ),
      ),
    drivers(health),
    noticeList("info", "Missing from this answer", missing),
    warnings(remarks),
    evidence(health),
  ];
}

function headlineFigures({ health, hasParts }) {
  const { unit, horizon, remaining_life: life, recommendation: advice } = health;
  if (health.failure_probability == null && !advice.due_at && !health.last_record_at) return null;
  const within = horizon && `within ${duration(horizon, unit)}`;
  const isRepaired = hasParts || health.expected_failures != null;
  const works = health.status !== "failed";
  const range =
    life.p95 == null
      ? `95% sure of ${number(life.p05)} or more`
      : `90% range: ${number(life.p05)} to ${number(life.p95)}`;
  const ordering =
    advice.order_at &&
    advice.order_at !== advice.due_at &&
    (new Date(advice.order_at) <= new Date(health.as_of) ? "Now" : due(advice.order_at));
  return figures(
    advice.due_at && [
      advice.overdue ? "Overdue since" : "Work due",
      advice.overdue ? date(advice.due_at) : due(advice.due_at),
      ordering && (ordering === "Now" ? "order now" : `order by ${ordering}`),
    ],
    works &&
      health.failure_probability != null && [
        health.complete ? "Failure risk" : "Failure risk, at least",
        chance(health.failure_probability),
        within,
      ],
    works &&
      life.p50 != null && [
        isRepaired ? "Time to next failure" : "Remaining life",
        duration(life.p50, unit),
        `${range} ${plural(unit)}`,
      ],
    works &&
      health.expected_failures != null && [
        "Failures expected",
        number(health.expected_failures, null, 2),
        within,
      ],
    health.cost_of_waiting != null && [
      "Cost of waiting",
      number(Math.round(health.cost_of_waiting)),
      "beyond planned work",
    ],
    health.last_record_at && ["Latest data", ago(health.last_record_at), moment(health.last_record_at)],
  );
}

/** With one source of risk, the recommendation has said it all. */
function drivers({ drivers: all, status }) {
  const shared = all.filter((driver) => driver.share >= 0.005);
  if (all.filter((driver) => driver.share != null).length < 2 || !shared.length || status === "failed")
    return null;
  const row = (driver) => ({
    name:
      driver.kind === "child"
        ? [assetLink(driver.asset), " ", badge(driver.status)]
        : twoLines(driver.signal ?? label(driver.kind), sentence(driver.summary)),
    value: driver.share,
    text: `${percent(driver.share)} of the risk`,
  });
  return h("div", {}, h("h3", {}, "What drives the risk"), bars(shared.slice(0, MOST_DRIVERS).map(row), 1));
}
