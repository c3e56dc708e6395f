// A signal's readings, with its forecast band, limit, threshold and events.

import { assetPath, get } from "../core/api.js";
import { now } from "../core/clock.js";
import { sentence } from "../core/dom.js";
import { epoch, label, number, withUnit } from "../core/words.js";
import { dateAxis } from "../parts/axes.js";
import { card, empty, slot } from "../parts/cards.js";
import { chart, points } from "../parts/chart.js";
import { select } from "../parts/forms.js";
import { notice } from "../parts/notices.js";

const POINTS = 600;
const MOST_EVENTS = 60;
const PERIODS = [
  ["life", "This unit"],
  ["all", "All history"],
  ["90", "90 days"],
  ["7", "7 days"],
  ["1", "24 hours"],
];
const EVENT_TONES = { failure: "danger", replacement: "good", repair: "good", overhaul: "good" };

export function readingsCard(subject) {
  const { signals, health } = subject;
  const telling = [...health.drivers, ...(health.sensors?.drivers ?? [])].find(
    (driver) => driver.signal,
  )?.signal;
  const first =
    signals.find((row) => row.signal === telling) ?? signals.find((row) => row.readings) ?? signals[0];
  const onchange = () => content.load(draw);
  const names = signals.map((row) => [row.signal, row.signal]);
  const signal = select("signal", names, { value: first.signal, "aria-label": "Signal", onchange });
  const period = select("period", PERIODS, {
    value: first.isWear ? "life" : "all",
    "aria-label": "Period",
    onchange,
  });
  const draw = () => picture(subject, signals[signal.selectedIndex], period.value);
  const content = slot(draw);
  const title = signals.some((row) => row.isWear) ? "Readings and forecast" : "Readings";
  return card({ title, tools: [signals.length > 1 && signal, period], wide: true }, content);
}

async function picture(subject, { signal, unit, limit, isWear }, period) {
  const [forecast, { items: events }] = await Promise.all([
    isWear ? forecastOf(subject, signal) : null,
    get("v1/events", { asset: subject.id, order: "descending", limit: MOST_EVENTS }),
  ]);
  const start = startOf(period, forecast, events);
  const asked = {
    asset: subject.id,
    signal,
    points: POINTS,
    start: start && new Date(1000 * start).toISOString(),
  };
  const { items: readings } = await get("v1/readings", asked);
  const ahead = forecast?.forecast?.filter((point) => point.at) ?? [];
  if (!readings.length && !ahead.length) {
    return empty(
      start ? "No readings in this period." : "No readings yet. Add one, or drop a file on this page.",
    );
  }
  const at = (row) => epoch(row.at ?? row.time);
  const since = start ?? (readings.length ? at(readings[0]) : now() / 1000);
  const past = forecast?.history?.filter((point) => at(point) >= since) ?? [];
  const happened = events.filter((event) => EVENT_TONES[event.kind] && at(event) >= since);
  return [
    chart({
      height: 300,
      x: dateAxis,
      y: { label: withUnit(signal, unit), text: (value) => number(value, unit, 4) },
      series: [
        {
          name: "Reading",
          points: points(readings, at, "value"),
          tone: past.length ? "faint" : "main",
          style: "dots",
        },
        past.length > 1 && { name: "Level without noise", points: points(past, at, "level") },
        {
          name: "Set aside",
          points: points(
            past.filter((point) => point.outlier),
            at,
            "value",
          ),
          tone: "caution",
          style: "dots",
        },
        { name: "Forecast", points: points(ahead, at, "p50"), style: "dashed" },
      ],
      band: ahead.length
        ? { name: "90% range", points: ahead.map((point) => [at(point), point.p05, point.p95]) }
        : null,
      levels: [
        { y: limit, name: `Limit ${number(limit, unit, 6)}`, tone: "danger" },
        {
          y: forecast?.threshold,
          name: `Best threshold ${number(forecast?.threshold, unit)}`,
          tone: "caution",
        },
      ],
      marks: [
        ahead.length > 0 && { x: at(ahead[0]), name: "Now" },
        ...happened.map((event) => ({
          x: at(event),
          name: label(event.kind),
          tone: EVENT_TONES[event.kind],
        })),
      ],
    }),
    forecast?.lacks && notice("info", "No forecast yet. ", sentence(forecast.lacks)),
  ];
}

/** The forecast, or {lacks} where the health answer has shown already that there can be none. */
async function forecastOf({ id, health }, signal) {
  const isOfSignal = (row) => row.asset === id && row.kind === "wear" && row.signal === signal;
  if (!health.evidence.some(isOfSignal)) return { lacks: health.drivers.find(isOfSignal)?.summary };
  return get(assetPath(id, "forecast"), { signal }).catch((problem) => ({ lacks: problem.message }));
}

/** In epoch seconds; null for all history. This unit begins with the event that brought it. */
function startOf(period, forecast, events) {
  if (period === "all") return null;
  if (period !== "life") return now() / 1000 - 86400 * Number(period);
  const renewal = events.find(
    (event) => event.kind === "replacement" || (event.kind === "failure" && !event.open),
  );
  const times = [renewal?.time, forecast?.history?.[0]?.at].filter(Boolean).map(epoch);
  return times.length ? Math.min(...times) : null;
}
