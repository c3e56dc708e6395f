// Which sensors the remaining life rests on, and how far each has moved towards failure.

import { h, sentence } from "../core/dom.js";
import { number, percent } from "../core/words.js";
import { card, panels } from "../parts/cards.js";
import { bars, twoLines } from "../parts/tables.js";

const MOST_SENSORS = 10;

export function sensorsCard({ sensors }) {
  const drivers = sensors.drivers.slice(0, MOST_SENSORS);
  const share = (row) => ({
    name: twoLines(row.signal, `${row.direction} as failure nears`),
    value: row.share,
    text: percent(row.share),
  });
  const progress = (row) => ({
    name: twoLines(row.signal, `now ${number(row.current, row.unit)}`),
    value: Math.max(0, row.progress),
    text: percent(row.progress),
    tone: "caution",
  });
  return card(
    {
      title: "What the sensors say",
      about: "Learned from the failures of its type, with no limit stated",
      wide: true,
    },
    h("p", {}, sentence(sensors.reason)),
    panels(
      ["Weight in the forecast", bars(drivers.map(share), 1)],
      ["From new (0%) to the usual level at failure (100%)", bars(drivers.map(progress), 1)],
    ),
  );
}
