// Statuses as icon and word, and links to assets.

import { h } from "../core/dom.js";
import { assetAddress } from "../core/route.js";
import { icon } from "./icons.js";

export const STATUSES = {
  failed: { word: "Failed", meaning: "Down, or at its limit" },
  act: { word: "Act", meaning: "Order the work now" },
  watch: { word: "Watch", meaning: "Work is coming up" },
  unknown: { word: "Unknown", meaning: "Needs data" },
  ok: { word: "OK", meaning: "Nothing to do yet" },
};

/** An asset's status, or an alert's, which can also be `silent`. */
export function badge(status) {
  return h("span", { class: `badge ${status}` }, icon(status), STATUSES[status]?.word ?? "No data");
}

export function assetLink(id, name) {
  return h("a", { href: assetAddress(id), "data-key": `asset ${id}` }, name || id);
}
