// Numbers, dates and names as a planner would write them. Times of day are shown in the browser's zone.

import { asOf } from "./as_of.js";
import { now } from "./clock.js";
import { session } from "./session.js";

export const NONE = "–";
const LOCALE = "en-GB";
const COUNTED_UNITS = ["minute", "hour", "day", "cycle"];
const SPANS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];

/** Three significant digits, or the whole number if it has more. */
export function number(value, unit, digits = 3) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  const precision =
    size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  const isExtreme = size && (size < 1e-6 || size >= 1e12);
  const text = isExtreme ? value.toExponential(1) : (value + 0).toLocaleString(LOCALE, precision);
  return unit ? `${text} ${unit}` : text;
}

export function plural(unit) {
  return COUNTED_UNITS.includes(unit) ? `${unit}s` : unit;
}

export function duration(value, unit) {
  if (COUNTED_UNITS.includes(unit) && value > 0 && value < 0.001) value = 0;
  return number(value, number(value) === "1" ? unit : plural(unit));
}

export function count(howMany, noun, nouns = `${noun}s`) {
  return `${howMany.toLocaleString(LOCALE)} ${howMany === 1 ? noun : nouns}`;
}

/** A share or saving, which may be negative. */
export function percent(share) {
  if (share == null) return NONE;
  return `${Number((100 * share).toFixed(Math.abs(share) >= 0.1 ? 0 : 1))}%`;
}

/** A probability, which never rounds to a certainty. */
export function chance(probability) {
  if (probability == null) return NONE;
  if (probability < 0.001) return "<0.1%";
  if (probability > 0.999) return ">99.9%";
  return probability > 0.99 ? `${(100 * probability).toFixed(1)}%` : percent(probability);
}

export function date(time) {
  // In the zone of the service's sentences, which name the same days.
  return dated(time, { timeZone: session.caller?.timezone });
}

export function moment(time) {
  return dated(time, { hour: "2-digit", minute: "2-digit" });
}

/** Seconds in the largest unit that fits. */
export function span(seconds) {
  if (seconds == null) return NONE;
  const [unit, size] = SPANS.find(([, size]) => seconds >= 1.5 * size) ?? SPANS.at(-1);
  return count(size > 1 ? Math.round(seconds / size) : Number(seconds.toPrecision(2)), unit);
}

export function ago(time) {
  const seconds = (shownAt() - new Date(time)) / 1000;
  return seconds < 90 ? "just now" : `${span(seconds)} ago`;
}

export function due(time) {
  const isNow = time && new Date(time) - shownAt() < 60_000 && date(time) === date(shownAt());
  return isNow ? "Now" : date(time);
}

/** The moment that the page shows, in milliseconds. */
export function shownAt() {
  return asOf() ? Date.parse(asOf()) : now();
}

/** One of the API's own names, such as `run_to_failure`, in words. */
export function label(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export function withUnit(name, unit) {
  return unit ? `${name} (${unit})` : name;
}

export function epoch(time) {
  return new Date(time) / 1000;
}

function dated(time, options) {
  if (time == null) return NONE;
  const when = new Date(time);
  const year = when.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return when.toLocaleString(LOCALE, { day: "numeric", month: "short", year, ...options });
}
