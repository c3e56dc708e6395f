// What to replace in this stop: the question, and the card that previews it on the asset's page.

import { loadSubject } from "../asset/subject.js";
import { assetPath, get, post } from "../core/api.js";
import { h, sentence } from "../core/dom.js";
import { assetAddress } from "../core/route.js";
import { plural } from "../core/words.js";
import { card, slot } from "../parts/cards.js";
import { field, fields, numberInput, select } from "../parts/forms.js";
import { planPage } from "./sheet.js";
import { stopPictures, stopSheet } from "./stop_sheet.js";

const USUAL_TARGET = 0.8;
const PREVIEW_SECONDS = 2;
const RULES = [
  ["", "Let the plan choose"],
  ["pin", "Must be replaced"],
  ["exclude", "Cannot be replaced"],
  ["assume_sound", "No forecast to trust: plan anyway"],
];

export async function stopPlanPage(id) {
  const [subject, { items: parts }] = await Promise.all([
    loadSubject(id),
    get("v1/assets", { parent: id, limit: 1000 }),
  ]);
  const { horizon, unit } = subject.health;
  const rules = parts.map((part, index) => field(part.name || part.id, select(`part-${index}`, RULES)));
  const controls = [
    field(
      "Reliability to reach (%)",
      numberInput("target", { value: 100 * USUAL_TARGET, min: 0.1, max: 100 }),
    ),
    field(
      `Until the next stop (${plural(unit)})`,
      numberInput("horizon", { value: horizon && Number(horizon.toPrecision(6)), min: 0 }),
    ),
    field("Budget", numberInput("budget", { min: 0, placeholder: "no limit" })),
    field("Longest stop", numberInput("max_duration", { min: 0, placeholder: "no limit" })),
    h("details", {}, h("summary", {}, "Parts that must or cannot be replaced"), fields(rules)),
  ];
  async function answer({ target, horizon, budget, max_duration, ...chosen }) {
    const ruled = (rule) =>
      parts.filter((_, index) => chosen[`part-${index}`] === rule).map((part) => part.id);
    const lists = Object.fromEntries(RULES.slice(1).map(([rule]) => [rule, ruled(rule)]));
    const question = { target: target && target / 100, horizon, budget, max_duration, ...lists };
    const names = new Map(parts.map((part) => [part.id, part.name]));
    return stopSheet(await post(assetPath(id, "plans/selective"), question), names);
  }
  return planPage(subject, { title: "Stop plan", controls, answer });
}

export function nextStopCard(id) {
  const content = slot(async () => {
    const plan = await post(assetPath(id, "plans/selective"), {
      target: USUAL_TARGET,
      measure: "first_passage", // as the recommendation above counts failure
      time_limit: PREVIEW_SECONDS,
    });
    return [h("p", {}, sentence(plan.reason)), stopPictures(plan)];
  });
  const tools = h("a", { class: "button", href: assetAddress(id, "stop-plan") }, "Open the plan");
  return card(
    {
      title: "If it were stopped now",
      about: "What to replace, counting the damage of taking it apart",
      tools,
      wide: true,
    },
    content,
  );
}
