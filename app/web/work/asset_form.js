// Add an asset, or edit one. An edit changes only what was touched, and never overwrites another's.

import { Problem, assetPath, get, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { assetAddress, reload } from "../core/route.js";
import { may } from "../core/session.js";
import { plural } from "../core/words.js";
import { button } from "../parts/cards.js";
import {
  field,
  fields,
  formDialog,
  input,
  numberInput,
  select,
  suggestions,
  timeInput,
  valuesOf,
} from "../parts/forms.js";
import { toast } from "../parts/notices.js";
import { signalRows } from "./signal_rows.js";

const CLOCKS = [
  ["hour", "Calendar hours"],
  ["day", "Calendar days"],
  ["minute", "Calendar minutes"],
  ["meter", "A meter"],
];
const AFTER_FAILURE = [
  ["", "The usual for its kind"],
  ["replacement", "It is replaced"],
  ["repair", "It is repaired"],
];

export function addAssetButton(kind) {
  return may("define") && button("Add asset", () => openAssetForm(), { icon: "add", class: kind });
}

/** With a stored definition it edits that; without, it adds an asset. */
export function openAssetForm(stored) {
  const signals = signalRows(stored?.signals);
  const onSubmit = async (values) => {
    const definition = structuredClone(stored ?? {});
    for (const [path, value] of Object.entries(values)) {
      if (value !== before[path] && !/^(signals|clock)\b/.test(path))
        setAt(definition, path.split("/"), value);
    }
    const [unit, meter] = [values["clock/unit"], values["clock/meter"]];
    if (unit !== before["clock/unit"] || meter !== before["clock/meter"])
      definition.clock = meter ? { meter } : { unit };
    definition.signals = signals.definitions();
    await save(definition, stored);
  };
  const title = stored ? `Edit ${stored.name ?? stored.id}` : "Add an asset";
  const element = formDialog(
    { title, submit: stored ? "Save" : "Add asset", onSubmit },
    sections(stored, signals),
  );
  const controls = element.querySelector("form");
  const before = valuesOf(controls);
  controls.addEventListener("change", () => showClock(controls, stored));
  showClock(controls, stored);
}

function sections(stored, signals) {
  const at = (path) => path.split("/").reduce((part, step) => part?.[step], stored);
  const text = (path, attributes) => input(path, { value: at(path), maxlength: 200, ...attributes });
  const amount = (path) => numberInput(path, { value: at(path), min: 0 });
  const inClockUnit = (name) => [`${name} (`, h("span", { class: "clock-unit" }), ")"];
  const section = (title, about, ...content) =>
    h("fieldset", {}, h("legend", {}, title), h("p", { class: "muted" }, about), content);
  const parent = text("parent");
  const clock = at("clock/meter") ? "meter" : at("clock/unit");
  const isWeibull = (at("life/model") ?? "weibull") === "weibull";
  return [
    fields(
      !stored &&
        field(
          "Id",
          text("id", { required: true, pattern: "[^\\/]+" }),
          "As in your files. Any text without /.",
        ),
      field("Name", text("name", { maxlength: 4000 })),
      field("Type", text("type"), "Assets of one type learn from each other."),
      field("Part of", parent, "The id of its line or machine."),
      field("In service since", timeInput("installed_at", at("installed_at")), "Default: its first record."),
      field(
        "Ages by",
        select("clock/unit", CLOCKS, { value: clock }),
        stored && "Stated durations are not converted.",
      ),
      field("Meter signal", text("clock/meter", { required: true }), "Such as run_hours or cycles."),
      assetSuggestions(parent),
    ),
    section(
      "What wears",
      "A signal, and the level at which the asset has failed. Skip this if none is measured.",
      signals.element,
    ),
    section(
      "Costs",
      "In any one currency. With both costs you get the cheapest time to act.",
      fields(
        field("Planned work", amount("costs/preventive")),
        field("A failure", amount("costs/corrective"), "With lost production."),
        field(inClockUnit("Lead time"), amount("costs/lead_time"), "From order to done."),
      ),
    ),
    h(
      "details",
      {},
      h("summary", {}, "More: known life, inspections, look-ahead"),
      fields(
        isWeibull && field("Weibull shape", amount("life/shape"), "Blank: learned from failures."),
        isWeibull && field(inClockUnit("Weibull scale"), amount("life/scale")),
        field("After a failure", select("after_failure", AFTER_FAILURE, { value: at("after_failure") })),
        field("Cost of an inspection", amount("costs/inspection")),
        field(inClockUnit("Inspected every"), amount("costs/inspection_interval")),
        field(inClockUnit("Look ahead"), amount("horizon"), "Default: 30 days."),
      ),
    ),
  ];
}

/** Ask for the meter only when it is the clock, and name the clock's unit on every duration. */
function showClock(controls, stored) {
  const [unit, meter] = [controls.elements["clock/unit"].value, controls.elements["clock/meter"]];
  meter.disabled = meter.closest(".field").hidden = unit !== "meter";
  const name = unit === "meter" ? (stored?.signals?.[meter.value]?.unit ?? "meter units") : unit;
  for (const place of controls.querySelectorAll(".clock-unit")) place.textContent = plural(name);
}

function assetSuggestions(control) {
  const list = suggestions(control);
  const look = async () => {
    const found = await get("v1/assets", { search: control.value.trim(), limit: 20 }).catch(() => ({
      items: [],
    }));
    list.offer(found.items.map((asset) => asset.id));
  };
  control.addEventListener("focus", look);
  control.addEventListener("input", look);
  return list;
}

/** Set or clear a nested field. A section that is left empty goes too, since even an empty one has a meaning. */
function setAt(document, [step, ...rest], value) {
  if (rest.length) setAt((document[step] ??= {}), rest, value);
  else document[step] = value;
  const isEmpty = rest.length ? !Object.keys(document[step]).length : value === undefined;
  if (isEmpty) delete document[step];
}

async function save({ id, ...definition }, stored) {
  const name = stored ? id : (id ?? "").trim();
  if (/^\.{0,2}$/.test(name))
    throw new Problem({ detail: "Choose another id.", errors: [{ pointer: "/id" }] });
  const headers = stored ? { "If-Match": `"${stored.version}"` } : { "If-None-Match": "*" };
  await send("PUT", assetPath(name), { body: definition, headers }).catch((problem) => {
    if (!stored || problem.status !== 412) throw problem;
    reload();
    throw new Problem({
      detail: "Someone else has changed this asset, so nothing was saved. Cancel, and edit it again.",
    });
  });
  toast(stored ? "Saved." : `Added ${name}.`);
  if (location.hash === assetAddress(name)) reload();
  else location.hash = assetAddress(name);
}
