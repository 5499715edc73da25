// Ties the page to the server: the address says which screen to show, and every change comes back as that screen anew.

import { get, inTurn, post, Unreachable } from "./api.js";
import { Blocks } from "./blocks.js";
import { address, byId } from "./dom.js";
import { showFrame } from "./frame.js";
import { Panel } from "./panel.js";
import { runningDialog } from "./running.js";
import { savingDialog } from "./saving.js";

const [BUSY, IDLE, NOTICE] = [250, 2000, 7000]; // ms
const here = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @type {View | undefined} */
let shown;
let [polling, noticing] = [0, 0];

/** @type {App} */
const app = {
  change: (entries) => order("change", { entries }),
  command: (name, details) => void order(name, details).catch(app.complain),
  go: (place) => (location.hash = address(place)),
  open: (place) => panel.open(place),
  close: () => panel.close(),
  complain: (error) => notify(error instanceof Error ? error.message : String(error), true),
};
const screen = new Blocks(byId("screen"), app);
const banners = new Blocks(byId("banners"), app);
const panel = new Panel(app);
const running = runningDialog(app);
const save = savingDialog(app, (run) => {
  if (run) return running.start();
  notify("Saved to book.toml.");
  look();
});

/** @param {string} text */
function notify(text, fault = false) {
  const notice = Object.assign(byId("notice"), { hidden: !text, textContent: text, className: fault ? "fault" : "" });
  clearTimeout(noticing);
  noticing = setTimeout(() => (notice.hidden = true), NOTICE);
}

/** @param {View} view */
function show(view) {
  const { place } = view;
  if (shown && (shown.place.segment !== place.segment || shown.place.screen !== place.screen)) {
    panel.close();
    scrollTo(0, 0);
    notify("");
  }
  shown = view;
  history.replaceState(null, "", address(place));
  showFrame(view);
  banners.show(view.banners);
  const grid = document.activeElement?.closest("#screen [data-grid]")?.getAttribute("data-grid");
  screen.show(view.blocks, [place.segment, place.estimate, place.part, place.measure].join());
  if (grid && document.activeElement === document.body) {
    const again = document.querySelector(`[data-grid="${grid}"] .cells`) ?? document.querySelector("#screen .cells");
    if (again instanceof HTMLElement) again.focus({ preventScroll: true });
  }
  running.show(view.run);
  panel.refresh();
  if (view.notice !== undefined) notify(view.notice);
  lookAgain();
}

/** @param {string} command @param {object} [details] */
function order(command, details) {
  const [place, hash] = [shown?.place ?? {}, location.hash];
  return inTurn(async () => {
    const view = await post(command, { place, ...details });
    if (location.hash === hash || ["undo", "redo"].includes(command)) show(view);
  });
}

/** Asks for the screen at the address. Unless `anew`, only if it has changed. @param {boolean} anew */
function look(anew = true) {
  void inTurn(async () => {
    const hash = location.hash;
    try {
      const view = await get("view", { ...here(), since: anew ? "" : (shown?.revision ?? "") });
      if (view && location.hash === hash) show(view);
    } catch (error) {
      if (!(error instanceof Unreachable)) return app.complain(error);
      if (shown) shown.revision = ""; // so that the next answer replaces this banner
      banners.show([
        { type: "message", id: "gone", level: "error", title: error.message, body: "", verbatim: "", buttons: [] },
      ]);
    } finally {
      lookAgain();
    }
  });
}

function lookAgain() {
  clearTimeout(polling);
  polling = setTimeout(() => look(false), shown?.busy ? BUSY : IDLE);
}

/** @param {number} step */
function nextSegment(step) {
  const names = shown?.segments.map((each) => each.name) ?? [];
  const { screen: kind = "development", segment } = here();
  const name = names[names.indexOf(segment) + step];
  if (name !== undefined) app.go({ screen: kind, segment: name });
}

/** An entry that is still being typed is made first, so that it is in the list. */
async function askToSave() {
  document.activeElement?.closest(".sheet")?.querySelector("div")?.focus();
  await inTurn(async () => {});
  if (shown?.unsaved) await save();
  else notify("There is nothing to save.");
}

// A double-click is one click. Only undo and redo are meant to be pressed in quick succession.
document.addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !(event.target instanceof Element) || !event.target.closest("button:not(#undo, #redo)"))
      return;
    event.preventDefault();
    event.stopPropagation();
  },
  true,
);

document.addEventListener("keydown", (event) => {
  const [key, control] = [event.key.toLowerCase(), (event.ctrlKey || event.metaKey) && !event.altKey];
  if (control && key === "s") event.preventDefault();
  else if (event.defaultPrevented) return;
  if (document.querySelector("dialog[open]")) return;
  if (key === "escape") panel.close();
  else if (control && key === "s") void askToSave();
  else if (event.target instanceof HTMLInputElement && event.target.type !== "checkbox") return;
  else if (control && (key === "z" || key === "y")) app.command(key === "y" || event.shiftKey ? "redo" : "undo");
  else if (!control && (key === "[" || key === "]")) nextSegment(key === "[" ? -1 : 1);
  else return;
  event.preventDefault();
});

const reviewed = byId("reviewed", HTMLInputElement);
reviewed.onchange = () => order("reviewed", { reviewed: reviewed.checked }).catch(app.complain);
byId("undo").onclick = () => app.command("undo");
byId("redo").onclick = () => app.command("redo");
byId("reload").onclick = () => app.command("reload");
byId("save").onclick = askToSave;
byId("run").onclick = () => inTurn(async () => void (shown?.unsaved ? save() : running.start()));
byId("help").onclick = () => byId("keys", HTMLDialogElement).showModal();
for (const button of document.querySelectorAll("[data-closes]")) {
  button.addEventListener("click", () => button.closest("dialog")?.close());
}
addEventListener("hashchange", () => look());
look();
