// The cheapest time to maintain, and trying other costs beside the present ones.

import { assetPath, get, post } from "../core/api.js";
import { fill, h, sentence } from "../core/dom.js";
import { may } from "../core/session.js";
import { NONE, due, duration, label, number, percent, plural } from "../core/words.js";
import { card, folded, slot } from "../parts/cards.js";
import { field, form, numberInput } from "../parts/forms.js";
import { notice, warnings } from "../parts/notices.js";
import { table } from "../parts/tables.js";
import { costCurve, costName, costOf, policyTable, thresholdText } from "./cost_curve.js";

export function costCard(subject) {
  const { id, definition, health } = subject;
  // A line's thresholds are its stations', and a plain parent's are its parts'.
  if (definition.mission?.stations || health.drivers.every((driver) => driver.kind === "child")) return null;
  const content = slot(async () => {
    const answer = await get(assetPath(id, "thresholds"));
    return answer.thresholds.length
      ? answer.thresholds.map((row) => costSection(subject, row))
      : lacking(subject, answer);
  });
  return card(
    {
      title: "Cheapest time to maintain",
      about: "Too early wastes life; too late risks a failure",
      wide: true,
    },
    content,
  );
}

function costSection(subject, row) {
  const { unit } = subject.health;
  const picture = h("div", {}, costCurve(row, unit));
  const best = { policy: "threshold", cost_rate: costOf(row), remark: thresholdText(row) };
  const baselines = row.baselines.map((one) => ({
    ...one,
    remark: one.policy === "best_age" && one.threshold != null && duration(one.threshold, unit),
  }));
  const inspection =
    row.best_inspection_interval != null &&
    ` Inspecting every ${duration(row.best_inspection_interval, unit)} would be cheapest, at ${number(row.best_inspection_cost_rate)} per ${unit}.`;
  return h(
    "div",
    { class: "stack" },
    h("p", {}, sentence(row.reason), inspection),
    h(
      "div",
      { class: "panels lopsided" },
      picture,
      h(
        "div",
        { class: "stack" },
        policyTable([best, ...baselines], costName(row, unit)),
        tryCosts(subject, row, picture),
      ),
    ),
    warnings(row.warnings.filter((text) => !subject.health.warnings.includes(text))),
  );
}

function lacking(subject, { not_applicable: kinds }) {
  const picture = h("div");
  const what = (row) =>
    h("li", {}, h("strong", {}, `${row.signal ?? label(row.kind)}: `), sentence(row.lacks));
  return [
    h(
      "p",
      {},
      "No threshold can be given yet. It takes a forecast, and the costs of planned work and of a failure.",
    ),
    folded("What each kind of threshold lacks", () => h("ul", { class: "bullets" }, kinds.map(what))),
    subject.health.failure_probability != null && [tryCosts(subject, null, picture), picture],
  ];
}

/** The costs that a kind of threshold rests on, each [path in the definition, name]. */
function costFields(kind, unit) {
  const leadTime = ["costs/lead_time", `Lead time (${plural(unit)})`];
  if (kind === "assembly_risk") {
    return [
      ["assembly_risk/costs/maintenance", "One maintenance"],
      ["assembly_risk/costs/reliability_loss", "One unit of loss"],
      leadTime,
    ];
  }
  if (kind === "mission") {
    return [
      ["mission/costs/preventive", "One overhaul"],
      ["mission/costs/corrective", "One repair"],
      ["mission/costs/missed_task", "Missing the task"],
    ];
  }
  return [["costs/preventive", "Planned work"], ["costs/corrective", "A failure"], leadTime];
}

function tryCosts({ id, definition, health }, row, picture) {
  if (!may("plan")) return null;
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  const onSubmit = async (values) => {
    const { result } = await post(assetPath(id, "what-if"), {
      answer: "thresholds",
      changes: nested(values),
    });
    const tried = result.thresholds.find(
      (other) => !row || (other.kind === row.kind && other.signal === row.signal),
    );
    fill(picture, row ? costCurve(row, health.unit, tried) : tried && costCurve(tried, health.unit));
    fill(
      outcome,
      tried
        ? comparison(row, tried, health.unit)
        : notice("info", "These costs give no threshold. Fill in the first two."),
    );
  };
  const control = ([path, name]) =>
    field(
      name,
      numberInput(path, { min: 0, value: path.split("/").reduce((part, step) => part?.[step], definition) }),
    );
  return h(
    "div",
    { class: "stack what-if" },
    h("h3", {}, "Try other costs ", h("span", { class: "muted" }, "Nothing is stored")),
    form({ submit: "Try", onSubmit, inline: true }, costFields(row?.kind, health.unit).map(control)),
    outcome,
  );
}

function comparison(present, tried, unit) {
  const lines = [
    ["Best threshold", thresholdText],
    ["Reached", (row) => (row.reached ? "Now" : due(row.due_at))],
    [costName(tried, unit), (row) => number(costOf(row))],
    ["Saving", (row) => percent(row.saving)],
  ];
  const column = (name, row) => [name, ([, text]) => (row ? text(row) : NONE), "number"];
  return table([["What", ([name]) => name], column("Present", present), column("Tried", tried)], lines);
}

/** A merge patch from values named by their paths. A blank removes the field. */
function nested(values) {
  const patch = {};
  for (const [path, value] of Object.entries(values)) {
    const steps = path.split("/");
    const last = steps.pop();
    steps.reduce((part, step) => (part[step] ??= {}), patch)[last] = value ?? null;
  }
  return patch;
}
