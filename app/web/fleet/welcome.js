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
    h("p", { class: "muted" }, "There are no assets yet. Your own exports lead to a first answer."),
    step(
      "1. List your machines",
      "Import your asset register as CSV or Excel: a row for each machine is enough. Or describe one by " +
        "hand: what wears on it, and at which level it has failed.",
      may("define")
        ? [
            importButton({ text: "Import a register", holds: "assets", kind: "primary" }),
            " ",
            addAssetButton(),
          ]
        : "That takes a key with the role admin.",
    ),
    step(
      "2. Give them their history",
      "Import work orders, failures or readings. Point at the columns that name the machine and the " +
        "component, and the tree is built on the way. Nothing is stored until you have seen how it was read.",
      importButton(),
    ),
    step(
      "3. Say what work costs",
      "Under “Costs by type”, at the top, give the cost of planned work and of a failure, once for each type.",
    ),
    step(
      "4. Come back here",
      "This page then ranks your machines by what needs you first, and says why. “Schedule” fits that " +
        "work into your week. " +
        "To look around a simulated plant instead, run `wearcast demo`.",
    ),
  );
}
