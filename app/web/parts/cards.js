// The boxes, buttons and figures that every page is made of.

import { fill, h } from "../core/dom.js";
import { icon } from "./icons.js";
import { problemNotice } from "./notices.js";

/** A titled box. `about` says what it shows, and `tools` stand beside the title. */
export function card({ title, about, tools, wide }, ...content) {
  const heading = h("div", {}, h("h2", {}, title), about && h("p", { class: "muted" }, about));
  return h(
    "section",
    { class: wide ? "card wide" : "card", "aria-label": title },
    title && h("header", {}, heading, tools && h("div", { class: "tools" }, tools)),
    content,
  );
}

export function button(text, onclick, { icon: name, ...attributes } = {}) {
  return h("button", { type: "button", onclick, ...attributes }, name && icon(name), text);
}

/** Headline figures, each [name, value, remark]. */
export function figures(...rows) {
  const figure = ([name, value, remark]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, h("strong", {}, value), remark && h("small", {}, remark)));
  return h("dl", { class: "figures" }, rows.filter(Boolean).map(figure));
}

/** Titled parts of a card, side by side where there is room. Each is [title, content]. */
export function panels(...parts) {
  const panel = ([title, ...content]) => h("div", {}, h("h3", {}, title), content);
  return h("div", { class: "panels" }, parts.filter(Boolean).map(panel));
}

/** Content that is built only when it is first opened. */
export function folded(title, build) {
  const details = h("details", {}, h("summary", {}, title));
  details.addEventListener("toggle", () => details.append(h("div", { class: "stack" }, build())), {
    once: true,
  });
  return details;
}

export function loading(text = "Loading…") {
  return h("p", { class: "loading" }, text);
}

export function empty(...content) {
  return h("p", { class: "empty" }, content);
}

/** A place whose content has to be fetched. The latest `load` wins, and a failure can be tried again. */
export function slot(first) {
  const element = h("div", { class: "stack" });
  let latest;
  element.load = async (build, waiting) => {
    const mine = (latest = Symbol());
    if (waiting || !element.firstChild) fill(element, loading(waiting));
    element.setAttribute("aria-busy", "true");
    const content = await build().catch((problem) =>
      problemNotice(problem, () => element.load(build, waiting)),
    );
    if (mine !== latest) return;
    fill(element, content).removeAttribute("aria-busy");
  };
  if (first) element.load(first);
  return element;
}
