// Import a file: a dry run shows how it was understood before anything is stored.

import { post } from "../core/api.js";
import { fill, h, sentence } from "../core/dom.js";
import { currentRoute, reload } from "../core/route.js";
import { may } from "../core/session.js";
import { count } from "../core/words.js";
import { button, slot } from "../parts/cards.js";
import { checkbox, dialog, field, fields, select } from "../parts/forms.js";
import { icon } from "../parts/icons.js";
import { notice, noticeList } from "../parts/notices.js";
import { columnChoices } from "./import_columns.js";
import { savedMappings } from "./import_mappings.js";
import { importOptions } from "./import_options.js";
import { importReport, registerReport } from "./import_report.js";
import { openTypes } from "./types.js";

const RECORDS = [
  ["readings", "Readings"],
  ["events", "Events: work, failures"],
  ["assets", "A register of assets"],
];
const FINDING_THE_HEADER = ["encoding", "separator", "sheet", "header_line", "names"];
const ABOUT_COLUMNS = ["column", "ignore"];
const SOUNDS_LIKE_EVENTS = /event|failure|maint|work.?order/i;

let takeFile = null;

/** With `holds`, the file is taken for readings, events or assets, whatever it looks like. */
export function importButton({ text = "Import file", holds, kind } = {}) {
  return may("events") && button(text, () => openImport(holds), { icon: "upload", class: kind });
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

function openImport(holds, timezone) {
  let file, contents, contentsUnder, latest;
  let isSettled = Boolean(holds); // whether the user has said what the file holds
  const chosen = h("span", {}, "Drop a CSV or Excel file here, or choose one");
  const picker = h("input", {
    type: "file",
    "aria-label": "File",
    accept: ".csv,.tsv,.txt,.dat,.xlsx,.json",
  });
  const allowed = RECORDS.filter(([kind]) => may(kind === "assets" ? "define" : kind));
  const settle = () => {
    isSettled = true;
    preview();
  };
  const records = select("records", allowed, { value: holds, onchange: settle });
  const create = checkbox("create", "Create the assets that it names", { onchange: () => preview() });
  const options = importOptions(() => preview());
  options.setAll({ timezone });
  const mappings = savedMappings((saved) => {
    records.value = saved.holds;
    create.control.checked = may("define") && Boolean(saved.options.create_assets);
    options.setAll(saved.options);
    settle();
  });
  const columns = h("div", { class: "stack columns" });
  const outcome = slot();
  const stated = () => ({ ...options.values(), create_assets: create.control.checked || undefined });
  const send = (extra) => post(`v1/${records.value}`, file, { ...stated(), ...extra });
  const report = (result) =>
    records.value === "assets" ? registerReport(result) : importReport(result, records.value);

  /** The file's columns and values, fetched again only if its header may have moved. */
  async function look() {
    const query = Object.fromEntries(FINDING_THE_HEADER.map((name) => [name, options.values()[name]]));
    const under = JSON.stringify(query);
    if (contentsUnder !== under) {
      contentsUnder = under;
      // What is wrong with a file that cannot be looked into, the dry run will say.
      contents = /\.json$/i.test(file.name) ? null : post("v1/files/contents", file, query).catch(() => null);
    }
    const seen = await contents;
    const guess = SOUNDS_LIKE_EVENTS.test(file.name) && seen?.holds !== "assets" ? "events" : seen?.holds;
    if (!isSettled && allowed.some(([kind]) => kind === guess)) records.value = guess;
    return seen;
  }

  function pointed(role) {
    // Components become assets under their machine, and a register seldom has rows for its lines.
    if (["part", "parent"].includes(role) && may("define")) create.control.checked = true;
    settle();
  }

  function preview() {
    if (!file) return;
    const mine = (latest = Symbol());
    outcome.load(async () => {
      const seen = await look();
      const showColumns = (found = []) =>
        mine === latest &&
        fill(columns, seen && columnChoices(seen, records.value, found, options.rules, pointed));
      try {
        const result = await send({ dry_run: true });
        showColumns(result.file?.columns);
        const news =
          records.value === "assets"
            ? count(result.created + result.updated, "asset")
            : count(result.accepted + result.parked, "record");
        const isNews = result.accepted || result.parked || result.created || result.updated;
        const go = isNews ? button(`Import ${news}`, store, { class: "primary" }) : null;
        return [
          report(result),
          go && result.file && mappings.namer,
          h("footer", {}, button("Cancel", close), go),
        ];
      } catch (problem) {
        showColumns();
        if (problem.status !== 422) throw problem;
        return ask(problem, seen);
      }
    }, "Reading the file. Nothing is stored yet…");
  }

  function ask(problem, seen) {
    const pointer = problem.errors[0]?.pointer;
    const again = h("footer", {}, button("Read it again", preview, { class: "primary" }));
    const question = (text) => [notice("warning", h("strong", {}, text), sentence(problem.message)), again];
    if (seen && ABOUT_COLUMNS.includes(pointer)) return question("Say above what the columns hold. ");
    if (pointer === "create_assets") return question("Check “Create the assets that it names” above. ");
    if (/^\/\d/.test(pointer))
      return noticeList(
        "problem",
        "Mend these rows",
        problem.errors.map((error) => error.detail),
      );
    const control = options.bringForward(pointer, currentRoute().asset);
    if (!control) throw problem;
    if (seen && control.name === "kind")
      return question("Say above which column holds the kind of event, or choose one kind for every row. ");
    return question(`Check “${control.labels[0].textContent}” above. `);
  }

  function store() {
    latest = null;
    outcome.load(async () => {
      const result = await send();
      await mappings.save(records.value, stated());
      reload();
      setup.hidden = true;
      const then = (next) => () => {
        element.addEventListener("close", next);
        close();
      };
      return [
        report(result),
        h(
          "footer",
          {},
          button(
            "Import another file",
            then(() => openImport(undefined, stated().timezone)),
          ),
          may("define") && records.value !== "readings" && button("Costs by type", then(openTypes)),
          button("Done", close, { class: "primary" }),
        ),
      ];
    }, "Importing…");
  }

  takeFile = (given) => {
    [file, contentsUnder, setup.hidden] = [given, null, false];
    fill(chosen, h("strong", {}, file.name));
    preview();
  };
  picker.addEventListener("change", () => {
    if (picker.files.length) takeFile(picker.files[0]);
    picker.value = ""; // so that the same file, once corrected, can be chosen again
  });
  const setup = h(
    "div",
    { class: "stack" },
    fields(field("It holds", records), mappings.chooser),
    columns,
    may("define") && create,
    options.element,
  );
  const drop = h("label", { class: "drop" }, icon("upload"), chosen, picker);
  const element = dialog("Import a file", h("div", { class: "stack" }, drop, setup, outcome));
  const close = () => element.close();
  element.addEventListener("close", () => (takeFile = null));
}
