// Add an asset, or edit one or a type. An edit changes only what was touched, and never overwrites
// another's.

import { Problem, assetPath, get, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { assetAddress, reload } from "../core/route.js";
import { may } from "../core/session.js";
import { plural } from "../core/words.js";
import { button } from "../parts/cards.js";
import {
  checkbox,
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
import { attributeRows } from "./attribute_rows.js";
import { everyItem } from "./lists.js";
import { sectionEditors } from "./section_editors.js";
import { signalRows } from "./signal_rows.js";

const CLOCKS = [
  ["", "As its type, or hours"],
  ["hour", "Calendar hours"],
  ["day", "Calendar days"],
  ["minute", "Calendar minutes"],
  ["meter", "A meter"],
];
const AFTER_FAILURE = [
  ["", "The usual for its kind"],
  ["replacement", "It is replaced"],
  ["repair", "It is repaired"],
  ["retirement", "Its service ends"],
];

export function addAssetButton(kind) {
  return may("define") && button("Add asset", () => openAssetForm(), { icon: "add", class: kind });
}

/** With a stored definition it edits that asset; without, it adds one. */
export function openAssetForm(shown) {
  // Fetched anew, since a page may hold the definition with its type's defaults filled in.
  Promise.all([shown && get(assetPath(shown.id)), everyType()]).then(
    ([stored, types]) => {
      const title = stored ? `Edit ${stored.name ?? stored.id}` : "Add an asset";
      openForm({ title, stored, types, onSave: (definition) => save(definition, stored) });
    },
    (problem) => toast(problem.message, "failed"),
  );
}

/** Edit what the assets of a type have in common, whether or not anything is stated for it yet. */
export function openTypeForm(name) {
  everyType().then(
    (types) => {
      const stored = types.find((type) => type.name === name) ?? { name };
      const onSave = (definition) => saveType(definition, stored);
      openForm({ title: `Defaults of the type ${name}`, stored, types: [], isType: true, onSave });
    },
    (problem) => toast(problem.message, "failed"),
  );
}

const everyType = () => everyItem("v1/types", { with_unstated: true });

function openForm({ title, stored, types, isType, onSave }) {
  const signals = signalRows(stored?.signals, { withTags: !isType });
  const attributes = attributeRows(stored?.attributes);
  const content = h("div", { class: "stack" }, sections(stored, { signals, attributes, types, isType }));
  const named = [...content.querySelectorAll("[name]")].map((control) => control.name.split("/")[0]);
  const shown = new Set([...named, "id", "name", "version", "assets", "signals", "attributes"]);
  const editors = sectionEditors(stored ?? {}, (name) => shown.has(name));
  const onSubmit = async (values) => {
    const definition = structuredClone(stored ?? {});
    editors.applyTo(definition);
    for (const [path, value] of Object.entries(values)) {
      const isPlain = !/^(signals|clock)\b/.test(path) && !controls.elements[path].matches(".json");
      if (isPlain && value !== before[path]) setAt(definition, path.split("/"), value);
    }
    const clock = ["unit", "meter", "increments"].map((key) => `clock/${key}`);
    const [unit, meter, increments] = clock.map((path) => values[path]);
    if (clock.some((path) => values[path] !== before[path]))
      definition.clock = meter ? { meter, increments: Boolean(increments) } : unit && { unit };
    definition.signals = signals.definitions();
    definition.attributes = attributes.values();
    await onSave(definition);
  };
  const element = formDialog(
    { title, submit: stored ? "Save" : "Add asset", onSubmit },
    content,
    h("details", {}, h("summary", {}, "Models and methods, as text"), editors.element),
  );
  const controls = element.querySelector("form");
  const update = () => {
    const defaults = types.find((type) => type.name === controls.elements.type?.value) ?? {};
    showDefaults(controls, defaults);
    showClock(controls, stored, defaults);
  };
  controls.addEventListener("change", update);
  update();
  const before = valuesOf(controls);
}

function sections(stored, { signals, attributes, types, isType }) {
  const at = (path) => path.split("/").reduce((part, step) => part?.[step], stored);
  const time = (path) => timeInput(path, at(path));
  const text = (path, attributes) => input(path, { value: at(path), maxlength: 200, ...attributes });
  const amount = (path) => numberInput(path, { value: at(path), min: 0 });
  const inClockUnit = (name) => [`${name} (`, h("span", { class: "clock-unit" }), ")"];
  const section = (title, about, ...content) =>
    h("fieldset", {}, h("legend", {}, title), h("p", { class: "muted" }, about), content);
  const [parent, type] = [text("parent"), text("type")];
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
      !isType && [
        field("Name", text("name", { maxlength: 4000 })),
        field("Type", type, "Assets of one type learn from each other, and share its defaults."),
        field("Part of", parent, "The id of its line or machine."),
        field("In service since", time("installed_at"), "Default: its first record."),
      ],
      field(
        "Ages by",
        select("clock/unit", isType ? [["", "Calendar hours"], ...CLOCKS.slice(2)] : CLOCKS, {
          value: clock,
        }),
        stored && "Choose it first: stated durations and logged downtimes are not converted.",
      ),
      field("Meter signal", text("clock/meter", { required: true }), "Such as run_hours or cycles."),
      checkbox("clock/increments", "Each reading is the usage since the last", {
        checked: at("clock/increments"),
      }),
      assetSuggestions(parent),
      suggestions(
        type,
        types.map(({ name }) => name),
      ),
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
      fields(
        field("Set-up", amount("costs/setup"), "For each stop, shared by its parts."),
        field("Hours of a job", amount("job/hours")),
        field("Crew", text("job/crew")),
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
        field("Act at a risk of", amount("act_probability"), "Within the look-ahead, from 0 to 1."),
        field("Parts that must work", amount("needs"), "Default: all."),
      ),
    ),
    h(
      "details",
      {},
      h("summary", {}, "Its log: start, end, retirement"),
      fields(
        field("Records begin", time("records_from"), "If later than its installation."),
        field("Log is complete until", time("records_until"), "A future date says that it is kept live."),
        !isType && field("Retired", time("retired_at"), "It still teaches its type."),
      ),
    ),
    h("details", {}, h("summary", {}, "Attributes: make and working conditions"), attributes.element),
  ];
}

/** Ask for the meter only when it is the clock, and name the clock's unit on every duration. */
function showClock(controls, stored, defaults) {
  const [unit, meter, increments] = ["unit", "meter", "increments"].map(
    (key) => controls.elements[`clock/${key}`],
  );
  meter.disabled = meter.closest(".field").hidden = unit.value !== "meter";
  increments.disabled = increments.closest(".checkbox").hidden = meter.disabled;
  const own = unit.value === "meter" ? { meter: meter.value } : { unit: unit.value };
  const clock = unit.value ? own : (defaults.clock ?? {});
  const metered =
    stored?.signals?.[clock.meter]?.unit ?? defaults.signals?.[clock.meter]?.unit ?? "meter units";
  const name = clock.meter == null ? (clock.unit ?? "hour") : metered;
  for (const place of controls.querySelectorAll(".clock-unit")) place.textContent = plural(name);
}

/** A number that is left blank shows what the asset would take from its type. */
function showDefaults(controls, defaults) {
  for (const control of controls.querySelectorAll("input[type=number][name]")) {
    const value = control.name.split("/").reduce((part, step) => part?.[step], defaults);
    control.dataset.usual ??= control.placeholder;
    control.placeholder = value == null ? control.dataset.usual : `${value}, from its type`;
  }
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

async function saveType(definition, { name, version }) {
  const headers = version ? { "If-Match": `"${version}"` } : { "If-None-Match": "*" };
  await send("PUT", `v1/types/${encodeURIComponent(name)}`, { body: definition, headers }).catch(
    (problem) => {
      if (problem.status !== 412) throw problem;
      throw new Problem({
        detail: "Someone else has changed this type, so nothing was saved. Cancel, and edit it again.",
      });
    },
  );
  toast("Saved.");
  reload();
}
