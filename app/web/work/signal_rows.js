// The wear signals in the asset form, one row each.

import { Problem } from "../core/api.js";
import { h } from "../core/dom.js";
import { button } from "../parts/cards.js";
import { field, input, numberInput, valueOf } from "../parts/forms.js";

const EDITED = ["unit", "limit", "initial"];

/** Rows for the signals that have a limit. Other signals, and fields not shown, are kept as they are. */
export function signalRows(stored = {}) {
  const rows = [];
  const list = h("div", { class: "stack" });

  function add(name, signal = {}) {
    const row = {
      name: input(null, {
        value: name,
        readonly: Boolean(name),
        maxlength: 200,
        placeholder: "e.g. clearance",
      }),
      unit: input(null, { value: signal.unit, placeholder: "e.g. mm" }),
      limit: numberInput(null, { value: signal.limit }),
      initial: numberInput(null, { value: signal.initial, placeholder: "learned" }),
    };
    rows.push(row);
    const labels = { name: "Signal", unit: "Unit", limit: "Failure limit", initial: "Level when new" };
    list.append(
      h(
        "div",
        { class: "fields narrow" },
        Object.entries(labels).map(([key, text]) => field(text, row[key])),
      ),
    );
    return row;
  }

  function definitions() {
    const signals = new Map(Object.entries(stored));
    for (const row of rows) {
      const name = row.name.readOnly ? row.name.value : row.name.value.trim();
      const given = EDITED.map((key) => [key, valueOf(row[key])]);
      const stated = row.name.readOnly ? given : given.filter(([, value]) => value !== undefined);
      if (!name && stated.length) throw new Problem({ detail: "Name the signal, as your readings name it." });
      if (name) signals.set(name, { ...signals.get(name), ...Object.fromEntries(stated) });
      for (const key of EDITED) row[key].name = `signals/${name}/${key}`;
    }
    return Object.fromEntries(signals);
  }

  for (const [name, signal] of Object.entries(stored)) if (signal.limit != null) add(name, signal);
  if (!rows.length) add();
  const another = button("Another signal", () => add().name.focus(), { icon: "add", class: "quiet" });
  return { element: [list, another], definitions };
}
