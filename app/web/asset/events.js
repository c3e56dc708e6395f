// An asset's latest events.

import { get } from "../core/api.js";
import { may } from "../core/session.js";
import { duration, label, moment, number } from "../core/words.js";
import { button, card, empty, slot } from "../parts/cards.js";
import { table, twoLines } from "../parts/tables.js";
import { openRemoveEvent } from "../work/records.js";

const FIRST_SHOWN = 6;
const MOST_SHOWN = 1000;

export function eventsCard({ id, health }) {
  const remove = (event) => button("Remove", () => openRemoveEvent(event), { class: "quiet" });
  const columns = [
    ["When", (event) => moment(event.time)],
    ["What", (event) => twoLines(label(event.kind), details(event, health.unit))],
    may("define") && ["Correct", remove, "number"],
  ];
  async function list(limit) {
    const { items, next } = await get("v1/events", { asset: id, order: "descending", limit });
    const more = () => content.load(() => list(Math.min(5 * limit, MOST_SHOWN)));
    if (!items.length) return empty("No failure or maintenance is on record.");
    return [
      table(columns, items),
      next && limit < MOST_SHOWN && button("Show more", more, { "data-key": "more" }),
    ];
  }
  const content = slot(() => list(FIRST_SHOWN));
  return card({ title: "Events", about: "Latest first" }, content);
}

function details(event, unit) {
  return [
    event.mode,
    event.downtime != null && `down ${duration(event.downtime, unit)}`,
    event.cost != null && `cost ${number(event.cost)}`,
    event.inspected != null && `${event.passed} of ${event.inspected} passed`,
    event.hours != null && duration(event.hours, "hour"),
    event.note,
  ]
    .filter(Boolean)
    .join(" · ");
}
