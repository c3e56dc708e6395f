// Things to tell the user: remarks, warnings, problems, and word that something was done.

import { Problem } from "../core/api.js";
import { h, sentence } from "../core/dom.js";
import { icon } from "./icons.js";

const ICONS = { info: "info", warning: "act", problem: "failed" };
const SHOWN_AT_ONCE = 3;

export function notice(kind, ...content) {
  const role = kind === "problem" && "alert";
  return h("div", { class: `notice ${kind}`, role }, icon(ICONS[kind]), h("div", {}, content));
}

/** The service's sentences under a heading; nothing if there are none. A long list is folded. */
export function noticeList(kind, title, sentences) {
  if (!sentences.length) return null;
  const list = (texts) =>
    h(
      "ul",
      {},
      texts.map((text) => h("li", {}, sentence(text))),
    );
  const rest = sentences.slice(SHOWN_AT_ONCE);
  return notice(
    kind,
    h("strong", {}, title),
    list(sentences.slice(0, SHOWN_AT_ONCE)),
    rest.length > 0 && h("details", {}, h("summary", {}, `${rest.length} more`), list(rest)),
  );
}

export function warnings(sentences) {
  return noticeList("warning", "Keep in mind", sentences);
}

/** Why something failed. A 409 means that data is lacking, which is an answer and not a fault. */
export function problemNotice(problem, retry) {
  if (!(problem instanceof Problem)) console.error(problem);
  const mayPass = retry && ![404, 409, 422].includes(problem.status);
  return notice(
    problem.status === 409 ? "info" : "problem",
    h("p", {}, sentence(problem.message)),
    mayPass && h("button", { type: "button", onclick: () => retry() }, "Try again"),
  );
}

export function toast(text, kind = "ok") {
  const element = h("div", { class: "toast" }, icon(kind), text);
  document.getElementById("toasts").append(element);
  setTimeout(() => element.remove(), 6000);
}
