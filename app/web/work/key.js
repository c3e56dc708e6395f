// Asks for the API key.

import { Problem, get } from "../core/api.js";
import { h, sentence } from "../core/dom.js";
import { keepKey, session } from "../core/session.js";
import { card } from "../parts/cards.js";
import { checkbox, field, form, input } from "../parts/forms.js";
import { problemNotice } from "../parts/notices.js";

/** `refused` is the problem with the key that was in use, if there was one. */
export function keyPage(refused, onAccepted) {
  const earlier = h("div", {}, refused && problemNotice(refused));
  const onSubmit = async ({ key = "", remember }) => {
    earlier.remove();
    if (!/^[!-~]+$/.test(key.trim()))
      throw new Problem({ detail: "That is not a key. Paste it whole, and alone." });
    session.key = key.trim();
    session.caller = await get("v1/access");
    keepKey(remember);
    onAccepted();
  };
  const hint = sentence("Whoever runs the service makes one with `wearcast keys create`.");
  return h(
    "div",
    { class: "key-page stack" },
    h("h1", {}, "Enter your key"),
    card(
      {},
      earlier,
      form(
        { submit: "Continue", onSubmit },
        field("API key", input("key", { type: "password", required: true }), hint),
        checkbox("remember", "Remember it on this device"),
      ),
    ),
  );
}
