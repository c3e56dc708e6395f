// Import a file: a dry run shows how it was understood before anything is stored.

import { post } from "../core/api.js";
import { fill, h, sentence } from "../core/dom.js";
import { currentRoute, reload } from "../core/route.js";
import { may } from "../core/session.js";
import { count } from "../core/words.js";
import { button, slot } from "../parts/cards.js";
import { checkbox, dialog, field, select } from "../parts/forms.js";
import { icon } from "../parts/icons.js";
import { notice } from "../parts/notices.js";
import { importOptions } from "./import_options.js";
import { importReport } from "./import_report.js";

const RECORDS = [
  ["readings", "Readings"],
  ["events", "Events: failures, replacements, repairs"],
];
const SOUNDS_LIKE_EVENTS = /event|failure|maint|work.?order/i;

let takeFile = null;

export function importButton() {
  return may("events") && button("Import file", () => openImport(), { icon: "upload" });
}

/** A file dropped anywhere opens the import, where the browser would leave the page to show it. */
export function acceptDroppedFiles() {
  window.addEventListener(
    "dragover",
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
  window.addEventListener("drop", (event) => {
    const [file] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    if (!takeFile && may("events") && !document.querySelector("dialog")) openImport();
    takeFile?.(file);
  });
}

function openImport() {
  let file;
  const chosen = h("span", {}, "Drop a CSV or Excel file here, or choose one");
  const picker = h("input", { type: "file", "aria-label": "File", accept: ".csv,.tsv,.txt,.xlsx,.json" });
  const records = select(
    "records",
    RECORDS.filter(([kind]) => may(kind)),
    { onchange: () => preview() },
  );
  const create = checkbox("create", "Create the assets that it names", { onchange: () => preview() });
  const options = importOptions(() => preview());
  const outcome = slot();
  const send = (extra) =>
    post(`v1/${records.value}`, file, {
      ...options.values(),
      create_assets: create.control.checked || null,
      ...extra,
    });

  function preview() {
    if (!file) return;
    outcome.load(async () => {
      try {
        const result = await send({ dry_run: true });
        const isNews = result.accepted + result.parked > 0;
        const go = button(`Import ${count(result.accepted + result.parked, "record")}`, store, {
          class: "primary",
        });
        return [importReport(result, records.value), h("footer", {}, button("Cancel", close), isNews && go)];
      } catch (problem) {
        if (problem.status !== 422) throw problem;
        const control = options.bringForward(problem.errors[0]?.pointer, currentRoute().asset);
        if (!control) throw problem;
        const question = `Check “${control.labels[0].textContent}” above. `;
        return [
          notice("warning", h("strong", {}, question), sentence(problem.message)),
          h("footer", {}, button("Read it again", preview, { class: "primary" })),
        ];
      }
    }, "Reading the file. Nothing is stored yet…");
  }

  function store() {
    outcome.load(async () => {
      const result = await send();
      reload();
      return [
        importReport(result, records.value),
        h("footer", {}, button("Done", close, { class: "primary" })),
      ];
    }, "Importing…");
  }

  takeFile = (given) => {
    file = given;
    fill(chosen, h("strong", {}, file.name));
    if (SOUNDS_LIKE_EVENTS.test(file.name)) records.value = "events";
    preview();
  };
  picker.addEventListener("change", () => {
    if (picker.files.length) takeFile(picker.files[0]);
    picker.value = ""; // so that the same file, once corrected, can be chosen again
  });
  const element = dialog(
    "Import a file",
    h(
      "div",
      { class: "stack" },
      h("label", { class: "drop" }, icon("upload"), chosen, picker),
      field("It holds", records),
      may("define") && create,
      options.element,
      outcome,
    ),
  );
  const close = () => element.close();
  element.addEventListener("close", () => (takeFile = null));
}
