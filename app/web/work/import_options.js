// The options that say how to read a file. The one that a problem points at is brought to the front.

import { h } from "../core/dom.js";
import { may } from "../core/session.js";
import { label } from "../core/words.js";
import { checkbox, field, fields, input, numberInput, select, suggestions, valueOf } from "../parts/forms.js";

const choice = (name, options) =>
  select(name, [
    ["", "Found from the file"],
    ...options.map((one) => (Array.isArray(one) ? one : [one, label(one)])),
  ]);
const lines = (name, placeholder) => h("textarea", { name, placeholder, rows: 2 });

export function importOptions(onChange) {
  const zone = input("timezone", { placeholder: "Europe/Berlin" });
  const orders = [
    ["dmy", "Day, month, year"],
    ["mdy", "Month, day, year"],
    ["ymd", "Year, month, day"],
  ];
  const all = fields(
    field("Time zone", zone, "Of times that do not name theirs."),
    field("Asset", input("asset"), "The id for every row, or a pattern such as m{machine}."),
    field("Signal", input("signal"), "For every row."),
    field(
      "Kind of event",
      choice("kind", ["failure", "replacement", "repair", "overhaul", "inspection", "production"]),
      "For every row.",
    ),
    field("Date order", choice("date_order", orders)),
    field(
      "Decimal mark",
      choice("decimal", [
        ["point", "Point: 1.5"],
        ["comma", "Comma: 1,5"],
      ]),
    ),
    field("Separator", choice("separator", ["comma", "semicolon", "tab", "pipe", "space"])),
    field("Encoding", input("encoding", { placeholder: "cp1252" })),
    field("Sheets", lines("sheet", "* for all"), "One on each line."),
    field("Columns", lines("column", "time:Start date"), "Which column holds a field. One on each line."),
    field("Meanings", lines("map", "kind:PM01=failure"), "One on each line."),
    field("Rows to skip", lines("skip", "kind:PM06"), "One on each line."),
    field("Columns to ignore", lines("ignore"), "One on each line."),
    field("Header line", numberInput("header_line", { min: 1, step: 1 })),
    field("Column names", input("names"), "Of a file with no header, with commas between."),
    field("Time format", input("time_format", { placeholder: "%d.%m.%Y %H%M" }), "Or excel, or epoch."),
    field("The hour that repeats in autumn", choice("repeated_hour", ["first", "second"])),
    field("Elapsed time counts from", input("origin", { placeholder: "2026-01-01T00:00:00Z" })),
    field(
      "Unit of elapsed time",
      choice("elapsed_unit", ["second", "minute", "hour", "day", "week", "year"]),
    ),
    may("define") && field("Type of created assets", input("type")),
    may("define") && field("Parent of created assets", input("parent")),
    may("define") &&
      field(
        "After a failure, created assets get a",
        choice("after_failure", ["replacement", "repair", "retirement"]),
      ),
    field("Only these columns as signals", lines("only"), "One on each line."),
    checkbox("tags", "Column names are tags"),
    checkbox("exact", "Take text exactly as written"),
    may("define") && checkbox("replace", "Overwrite stored records that differ"),
  );
  const front = fields();
  const element = h(
    "div",
    { class: "stack", onchange: onChange },
    h("details", {}, h("summary", {}, "How to read it"), all),
    front,
    suggestions(zone, ["UTC", ...Intl.supportedValuesOf("timeZone")]),
  );
  const controls = () => [...element.querySelectorAll("[name]")];

  function values() {
    const read = (control) =>
      control.type === "textarea"
        ? control.value.split("\n").filter((line) => line.trim())
        : valueOf(control);
    return Object.fromEntries(controls().map((control) => [control.name, read(control)]));
  }

  /** Put a saved mapping's options in place of all that are set. */
  function setAll(options) {
    for (const control of controls()) {
      if (control.type === "checkbox") control.checked = Boolean(options[control.name]);
      else control.value = [options[control.name] ?? ""].flat().join("\n");
    }
  }

  const rules = {
    get: (name) => values()[name],
    set: (name, list) => (element.querySelector(`[name=${name}]`).value = list.join("\n")),
  };

  /** Show this option by itself, with a likely value for the user to confirm. */
  function bringForward(pointer, assetOnShow) {
    const control = controls().find((one) => one.name === pointer?.split("/").find(Boolean));
    if (!control) return null;
    const likely = { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone, asset: assetOnShow };
    if (!front.contains(control)) {
      control.value ||= likely[control.name] ?? "";
      front.append(control.closest(".field, .checkbox"));
    }
    control.focus();
    return control;
  }

  return { element, values, setAll, rules, bringForward };
}
