// @ts-check
// Windows across, machines down, and each crew's load.

import { h } from "../core/dom.js";
import { date, number } from "../core/words.js";
import { button } from "../parts/cards.js";
import { assetLink } from "../parts/status.js";

/** @typedef {Record<string, any>} Answer An answer of the API, or one of its rows. */

/**
 * @param {Answer} plan
 * @param {(job: Answer) => void} open
 */
export function board(plan, open) {
  /** @type {Answer[]} */
  const windows = plan.windows;
  /** @type {Map<string, Answer[]>} */
  const machines = new Map();
  for (const job of plan.jobs) {
    const machine = job.parent ?? job.asset;
    if (job.window) machines.set(machine, [...(machines.get(machine) ?? []), job]);
  }
  /** @param {Answer} job */
  const chip = (job) => {
    const kinds = [job.work_order && "ordered", job.pinned && "pinned", job.part_late && "late"].filter(
      Boolean,
    );
    const marks = { ordered: " ✓", pinned: " (pinned)", late: " (no spare)" };
    const text = kinds.map((kind) => marks[/** @type {keyof marks} */ (kind)]).join("");
    return button([h("span", {}, job.asset), text], () => open(job), {
      class: ["job", ...kinds].join(" "),
      title: job.reason,
    });
  };
  /** @param {[string, Answer[]]} entry */
  const row = ([machine, jobs]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, assetLink(machine)),
      windows.map((window) =>
        h(
          "td",
          { class: window.stopped.includes(machine) && "stopped" },
          jobs.filter((job) => job.window === window.id).map(chip),
        ),
      ),
    );
  const crews = windows[0].crews.map((/** @type {Answer} */ { crew }, /** @type {number} */ place) =>
    h(
      "tr",
      { class: "load" },
      h("th", { scope: "row" }, crew),
      windows.map((window) => h("td", {}, load(window.crews[place]))),
    ),
  );
  const title = (/** @type {Answer} */ window) =>
    h(
      "th",
      { scope: "col", title: window.id },
      date(window.at),
      window.stopped.length > 0 && h("small", {}, "stop"),
    );
  return h(
    "div",
    { class: "board", tabindex: 0, role: "group", "aria-label": "Jobs by machine and window" },
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, h("td"), windows.map(title))),
      h("tbody", {}, crews, [...machines].map(row)),
    ),
  );
}

/** @param {Answer} crew */
function load({ hours, available }) {
  if (available == null) return h("small", {}, `${number(hours)} h`);
  const width = `${Math.min((100 * hours) / (available || 1), 100)}%`;
  return [
    h("span", { class: "gauge" }, h("span", { style: { width } })),
    h("small", {}, `${number(hours)} of ${number(available)} h`),
  ];
}
