// The plant tree. A branch is fetched only while it is open, so its size does not matter.

import { get } from "../core/api.js";
import { fillIfChanged, h } from "../core/dom.js";
import { fleetAddress } from "../core/route.js";
import { number } from "../core/words.js";
import { button } from "../parts/cards.js";
import { icon } from "../parts/icons.js";
import { toast } from "../parts/notices.js";
import { STATUSES, assetLink } from "../parts/status.js";

const STEP = 30;
const MOST_SHOWN = 990;
const TOP = "";

/** How many rows each open branch shows. It outlives the page, so the tree is found as it was left. */
const opened = new Map([[TOP, STEP]]);
let isUntouched = true;

export function plantTree(showOnly) {
  const element = h("div", { class: "tree" });
  let latest;

  async function refresh() {
    const mine = (latest = Symbol());
    const top = await fetchBranch(TOP);
    if (mine === latest) fillIfChanged(element, top, () => branch(top));
  }

  function open(id, rows) {
    isUntouched = false;
    if (rows) opened.set(id, rows);
    else opened.delete(id);
    refresh().catch((problem) => toast(problem.message, "failed"));
  }

  function branch({ id, nodes, hasMore }) {
    const more = () =>
      nodes.length < MOST_SHOWN
        ? button("Show more", () => open(id, nodes.length + STEP), {
            class: "quiet",
            "data-key": `more ${id}`,
          })
        : h("a", { href: fleetAddress({ under: id }) }, "The rest are in the ranking");
    return h("ul", {}, nodes.map(node), hasMore && h("li", {}, more()));
  }

  function node({ asset, name, status, children, below }) {
    const control = (symbol, text, action, attributes) =>
      button(null, action, {
        icon: symbol,
        class: `quiet ${symbol}`,
        "aria-label": `${text} ${name || asset}`,
        title: `${text} ${name || asset}`,
        "data-key": `${symbol} ${asset}`,
        ...attributes,
      });
    const toggle = () => open(asset, below ? 0 : STEP);
    const { word } = STATUSES[status];
    const row = h(
      "div",
      {},
      children ? control("chevron", "Parts of", toggle, { "aria-expanded": String(Boolean(below)) }) : h("i"),
      h("span", { class: `sign ${status}`, role: "img", "aria-label": word, title: word }, icon(status)),
      assetLink(asset, name),
      children > 0 && [
        h("small", {}, number(children)),
        control("filter", "Rank only", () => showOnly(asset)),
      ],
    );
    return h("li", {}, row, below && branch(below));
  }

  return { element, refresh };
}

async function fetchBranch(id) {
  const page = await get("v1/fleet", {
    ...(id === TOP ? { top_level: true } : { parent: id }),
    limit: opened.get(id),
  });
  if (isUntouched && id === TOP && page.items[0]?.children) {
    opened.set(page.items[0].asset, STEP); // the most urgent branch starts open
    isUntouched = false;
  }
  const nodes = page.items.map(async ({ asset, name, status, children }) => {
    const below = children && opened.has(asset) ? await fetchBranch(asset) : null;
    return { asset, name, status, children, below };
  });
  return { id, nodes: await Promise.all(nodes), hasMore: Boolean(page.next) };
}
