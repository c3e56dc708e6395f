// The axes that several charts share. Each names its unit.

import { chance, date, duration, moment, number, plural } from "../core/words.js";

const DAY = 86400;

export const dateAxis = {
  label: "Date",
  time: true,
  text: (seconds) => moment(1000 * seconds),
  range: (first, last) => (first < last ? [first, last] : [first - DAY, last + DAY]),
  ticks: (values) => values.map((seconds) => dateTick(new Date(1000 * seconds), values[1] - values[0])),
};

export function timeAheadAxis(unit) {
  return { label: `Time from now (${plural(unit)})`, text: (value) => `In ${duration(value, unit)}` };
}

export function chanceAxis(name) {
  return {
    label: `${name} (%)`,
    text: chance,
    ticks: (values) => values.map((value) => number(100 * value)),
    range: () => [0, 1],
  };
}

export function fromZero(label) {
  return { label, range: (_, highest) => [0, 1.08 * highest || 1] };
}

function dateTick(time, step) {
  if (step >= 28 * DAY) return time.toLocaleString("en-GB", { month: "short", year: "numeric" });
  if (step >= 0.9 * DAY) return time.toLocaleString("en-GB", { day: "numeric", month: "short" });
  const clock = time.toLocaleTimeString("en-GB", { timeStyle: step < 60 ? "medium" : "short" });
  return clock === "00:00" ? date(time) : clock;
}
