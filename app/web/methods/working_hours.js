// Effective working hours: how long each unit really takes, and what earlier maintenance would save.

import { assetPath, get } from "../core/api.js";
import { h, sentence } from "../core/dom.js";
import { count, duration, number } from "../core/words.js";
import { chanceAxis } from "../parts/axes.js";
import { card, figures, panels, slot } from "../parts/cards.js";
import { chart, points } from "../parts/chart.js";
import { LOOKS } from "../parts/guides.js";
import { warnings } from "../parts/notices.js";
import { bars } from "../parts/tables.js";

export function workingHoursCard(id) {
  const about = "How long each unit really takes as the machine gets less reliable";
  return card(
    { title: "Working hours", about, wide: true },
    slot(async () => picture(await answerWithPast(id))),
  );
}

/** The coming units, and before them the latest that were measured. */
async function answerWithPast(id) {
  const answer = await get(assetPath(id, "working-hours"));
  const last = answer.next_unit - 1;
  const past = last
    ? await get(assetPath(id, "working-hours"), { first: Math.max(1, last - 29), last })
    : null;
  return { ...answer, past: past?.units ?? [] };
}

function picture(answer) {
  const { period, units, earlier_maintenance: earlier } = answer;
  const saving = (row) => ({
    name: `Every ${number(row.maintenance_interval)} operations`,
    value: row.hours_saved,
    text: duration(row.hours_saved, "hour"),
  });
  return [
    h("p", {}, sentence(answer.summary)),
    figures(
      ["Next unit", duration(units[0].hours, "hour"), count(units[0].days, "working day")],
      [
        "In theory",
        duration(answer.theoretical_hours, "hour"),
        count(answer.theoretical_days, "working day"),
      ],
      period && [
        `Units in ${duration(period.days, "day")}`,
        number(period.units),
        `${number(period.theoretical_units)} in theory`,
      ],
      [
        "Maintaining first saves",
        duration(answer.hours_saved_by_maintaining_first, "hour"),
        `over ${count(units.length, "unit")}`,
      ],
    ),
    hoursChart([...answer.past, ...units], answer.theoretical_hours),
    panels(
      ["Reliability between maintenances", reliabilityChart(answer)],
      earlier.length > 0 && [
        `Saved over ${count(units.length, "unit")} by maintaining earlier`,
        bars(earlier.map(saving)),
      ],
    ),
    warnings(answer.warnings),
  ];
}

function hoursChart(units, theoretical) {
  return chart({
    x: { label: "Unit number", text: (unit) => `Unit ${unit}` },
    y: { label: "Time for one unit (hours)", text: (hours) => duration(hours, "hour") },
    series: [
      { name: "Effective", points: points(units, "unit", "hours") },
      { name: "By one life for the machine", points: points(units, "unit", "baseline_hours"), ...LOOKS[1] },
      { name: "Measured", points: points(units, "unit", "measured_hours"), tone: "caution", style: "dots" },
    ],
    levels: [{ y: theoretical, name: "In theory" }],
    marks: units
      .filter((unit) => unit.maintained)
      .map((unit) => ({ x: unit.unit, name: "Maintenance", tone: "good" })),
  });
}

function reliabilityChart({ curve, subsystems }) {
  const names = [...new Set(subsystems.map((row) => row.subsystem))].slice(0, LOOKS.length - 1);
  const line = (name, rows, index) => ({
    name,
    points: points(rows, "operations", "reliability"),
    ...LOOKS[index],
  });
  const parts = names.map((name, index) =>
    line(
      name,
      subsystems.filter((row) => row.subsystem === name),
      index + 1,
    ),
  );
  return chart({
    x: { label: "Operations since maintenance" },
    y: chanceAxis("Reliability"),
    series: [line("Machine", curve, 0), ...parts],
  });
}
