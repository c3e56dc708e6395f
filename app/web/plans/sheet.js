// A plan as a page: the question at the top, and below it an answer that prints as a work sheet.

import { heading } from "../asset/subject.js";
import { h } from "../core/dom.js";
import { may } from "../core/session.js";
import { button, card, slot } from "../parts/cards.js";
import { form, valuesOf } from "../parts/forms.js";
import { notice } from "../parts/notices.js";

/** `answer(values)` gives the sheet's content. With `atOnce`, the form's first values are asked unbidden. */
export function planPage(subject, { title, controls, answer, atOnce = true }) {
  const top = (...tools) =>
    heading(
      {
        title,
        about: subject.definition.name ? `${subject.name} · ${subject.id}` : subject.id,
        trail: [...subject.ancestors, subject],
      },
      tools,
    );
  if (!may("plan")) return [top(), notice("info", "Plans take a key with the role plan or admin.")];
  const sheet = slot();
  const ask = (values) => sheet.load(() => answer(values), "Working out the plan…");
  const question = form({ submit: "Plan", onSubmit: ask, inline: true }, controls);
  if (atOnce) ask(valuesOf(question));
  return [
    top(button("Print", () => window.print(), { icon: "print" })),
    h("div", { class: "screen-only" }, card({}, question)),
    sheet,
  ];
}

/** When the plan was made, and on paper the lines to sign. */
export function signOff(asOf) {
  const made = new Date(asOf).toLocaleString("en-GB", { dateStyle: "long", timeStyle: "short" });
  const lines = ["Approved by", "Done by", "Date"].map((name) => h("span", {}, name));
  return [h("small", {}, `Planned on the data of ${made}.`), h("div", { class: "sign-off" }, lines)];
}

export const TICK = ["Done", () => h("span", { class: "tick" }), "print-only"];
