// Tables, and bars that compare a few values.

import { h } from "../core/dom.js";

/** Each column is [heading, cell of a row, class]; the class `number` sets it flush right. */
export function table(columns, rows, rowClass = () => null) {
  const used = columns.filter(Boolean);
  const heading = ([name, , kind]) => h("th", { scope: "col", class: kind }, name);
  const line = (row) =>
    used.map(([name, cell, kind]) => h("td", { class: kind, "data-label": name }, cell(row)));
  return h(
    "div",
    { class: "table" },
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, used.map(heading))),
      h(
        "tbody",
        {},
        rows.map((row) => h("tr", { class: rowClass(row) }, line(row))),
      ),
    ),
  );
}

/** A bar for each {name, value, text, tone}, out of `full` or the largest. A negative one runs left. */
export function bars(rows, full = 0) {
  const values = rows.map((row) => row.value ?? 0);
  const [lowest, highest] = [Math.min(0, ...values), Math.max(full, ...values)];
  const width = (value) => `${(100 * Math.abs(value)) / (highest - lowest || 1)}%`;
  const bar = ({ name, text, tone }, index) => {
    const style = { marginLeft: width(Math.min(values[index], 0) - lowest), width: width(values[index]) };
    const track = h("span", { class: "track" }, h("span", { class: tone, style }));
    return h("li", {}, h("span", {}, name), track, h("span", { class: "number" }, text));
  };
  return h("ul", { class: "bars" }, rows.map(bar));
}

/** A name with a quieter line below it. */
export function twoLines(first, second) {
  return [first, second && h("small", {}, second)];
}
