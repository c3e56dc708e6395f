// The asset that a page is about, and the heading that says where it stands in the plant.

import { assetPath, get } from "../core/api.js";
import { h } from "../core/dom.js";
import { assetLink } from "../parts/status.js";

const MOST_ANCESTORS = 6;

export async function loadSubject(id) {
  const definition = await get(assetPath(id), { resolved: true });
  const [health, parts, signals, ancestors] = await Promise.all([
    get(assetPath(id, "health")),
    get("v1/assets", { parent: id, limit: 1 }),
    get(assetPath(id, "signals"), { limit: 1000 }),
    ancestorsOf(definition),
  ]);
  const limitOf = (name) => definition.signals?.[name]?.limit;
  return {
    id,
    name: definition.name || id,
    definition,
    health,
    ancestors,
    hasParts: parts.items.length > 0,
    signals: signals.items.map((row) => ({
      ...row,
      limit: limitOf(row.signal),
      isWear: limitOf(row.signal) != null,
    })),
  };
}

/** `trail` holds the assets above the page, from the top down. */
export function heading({ title, about, trail }, ...tools) {
  const steps = [h("a", { href: "#/" }, "Fleet"), ...trail.map((asset) => assetLink(asset.id, asset.name))];
  return h(
    "header",
    { class: "heading" },
    h(
      "div",
      {},
      h("nav", { class: "trail", "aria-label": "Path" }, steps),
      h("h1", {}, title),
      h("p", {}, about),
    ),
    h("div", { class: "tools" }, tools),
  );
}

export async function ancestorsOf(definition) {
  const found = [];
  for (let { parent } = definition; parent && found.length < MOST_ANCESTORS; { parent } = found[0]) {
    found.unshift(await get(assetPath(parent)));
  }
  return found;
}
