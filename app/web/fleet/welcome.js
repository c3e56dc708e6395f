// What a newcomer sees on a service with no assets.

import { h, sentence } from "../core/dom.js";
import { may } from "../core/session.js";
import { card } from "../parts/cards.js";
import { addAssetButton } from "../work/asset_form.js";
import { importButton } from "../work/import.js";

export function welcome() {
  const step = (title, text, action) =>
    card({ title }, h("p", {}, sentence(text)), action && h("div", {}, action));
  return h(
    "div",
    { class: "welcome stack" },
    h("h1", {}, "Welcome to Wearcast"),
    h("p", { class: "muted" }, "There are no assets yet. Three steps lead to a first answer."),
    step(
      "1. Describe a machine",
      "Say what wears on it and at which level it has failed, and what planned work and a failure cost. " +
        "No sensors? A log of failures is enough.",
      may("define") ? addAssetButton("primary") : "That takes a key with the role admin.",
    ),
    step(
      "2. Give it its history",
      "Drop a CSV or Excel file of readings or events anywhere on this page. You see how it was understood " +
        "before anything is stored, and the assets that it names can be created on the way.",
      importButton(),
    ),
    step(
      "3. Come back here",
      "This page then ranks your machines by what needs you first, and says why. " +
        "To look around a simulated plant instead, run `wearcast demo`.",
    ),
  );
}
