// The dialog that shows what a save would write, and asks for a reason for each choice.

import { inTurn, post } from "./api.js";
import { byId, make, refill } from "./dom.js";

const dialog = byId("saving", HTMLDialogElement);
const table = byId("choices", HTMLTableElement).tBodies[0];
const fault = byId("save-fault");
const inputs = () => [...table.querySelectorAll("input")];
const reasons = () => Object.fromEntries(inputs().map((input) => [input.name, input.value]));
let seen = "";
let typing = 0;
let lacksReasons = false;

/** @param {unknown} error */
const complain = (error) =>
  Object.assign(fault, { hidden: false, textContent: error instanceof Error ? error.message : "" });

/** The reasons typed so far go with it, so that they outlive the page. @param {Place} given */
async function fetchDifference(given) {
  /** @type {Difference} */
  const difference = await inTurn(() => post("difference", { reasons: given }));
  if (dialog.open && difference.seen !== seen) return difference; // Save refuses, and then shows the new list
  showLines(difference);
  return difference;
}

/** @param {Difference} difference */
function showLines(difference) {
  byId("file").textContent = difference.file;
  refill(byId("lines"), difference.lines, () => difference.lines.map(line));
}

/** @param {string} text */
function line(text) {
  const className = { "+": "added", "-": "removed" }[text[0]] ?? "";
  return make("span", { className }, text.startsWith("@@") ? "⋯" : text);
}

function keepReasons() {
  clearTimeout(typing);
  if (lacksReasons && inputs().every((input) => input.value.trim())) fault.hidden = true;
  typing = setTimeout(() => fetchDifference(reasons()).catch(complain), 300);
}

/** @param {Choice} choice */
function row(choice) {
  const reason = make("td", { className: "text" });
  if (choice.spells_out) reason.append(make("small", {}, "Written out so that it stays as it is."));
  if (choice.reason !== null) {
    const input = make("input", {
      name: choice.key,
      value: choice.reason,
      ariaLabel: `Reason for ${choice.subject}`,
      autocomplete: "off",
    });
    input.dataset.suggested = choice.suggested;
    input.oninput = () => {
      input.ariaInvalid = null;
      keepReasons();
    };
    const onclick = () => {
      input.value = choice.earlier;
      keepReasons();
    };
    reason.append(
      input,
      choice.earlier && make("button", { type: "button", onclick }, `Keep the reason: ${choice.earlier}`),
    );
  }
  return make(
    "tr",
    {},
    make("td", { className: "text" }, choice.subject, make("small", {}, choice.segment)),
    make("td", { className: "text" }, choice.after, make("small", {}, choice.before && `was ${choice.before}`)),
    reason,
  );
}

async function fill() {
  const difference = await fetchDifference({});
  seen = difference.seen;
  showLines(difference);
  const refused = document.querySelectorAll(".cells .wrong").length;
  byId("refused").hidden = !refused;
  table.replaceChildren(...difference.choices.map(row));
}

/** @param {App} app @param {(run: boolean) => void} saved */
export function savingDialog(app, saved) {
  /** @param {boolean} run */
  async function save(run) {
    clearTimeout(typing);
    const empty = inputs().filter((input) => !input.value.trim());
    lacksReasons = empty.length > 0;
    for (const input of empty) input.ariaInvalid = "true";
    empty[0]?.focus();
    try {
      await inTurn(() => post("save", { reasons: reasons(), seen }));
    } catch (error) {
      complain(error);
      if ((await fetchDifference({}).catch(() => null))?.seen !== seen) await fill().catch(complain);
      return;
    }
    dialog.close();
    saved(run);
  }

  byId("save-only").onclick = () => save(false);
  byId("save-run").onclick = () => save(true);
  byId("discard").onclick = () => {
    dialog.close();
    app.command("discard");
  };
  byId("fill").onclick = () => {
    let above = "";
    for (const input of inputs()) {
      // What the screen itself said of one choice is no reason for another.
      if (input.value && input.value !== input.dataset.suggested) above = input.value;
      Object.assign(input, { value: input.value || above, ariaInvalid: null });
    }
    keepReasons();
  };
  return () =>
    fill().then(() => {
      fault.hidden = true;
      dialog.showModal();
      inputs()
        .find((input) => !input.value)
        ?.focus();
    }, app.complain);
}
