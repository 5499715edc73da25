// A grid that answers the mouse and the keyboard as a spreadsheet does.

import { copyTo, fromText } from "./clipboard.js";
import { make, refill } from "./dom.js";
import { Entries } from "./entries.js";
import { Sheet } from "./sheet.js";

/** @import { At } from "./sheet.js" */

const FAR = 10_000;
/** @type {Record<string, At>} */
const STEPS = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-15, 0],
  PageDown: [15, 0],
  Home: [0, -FAR],
  End: [0, FAR],
};

/** @type {WeakMap<Element, Grid>} */
const grids = new WeakMap();
const focused = () => document.activeElement && grids.get(document.activeElement);
// A browser sends these to the document, unless text is being edited.
document.addEventListener("copy", (event) => focused()?.copy(event));
document.addEventListener("paste", (event) => focused()?.paste(event));

export class Grid {
  #sheet = new Sheet();
  #title = make("span");
  #note = make("p", { className: "note" });
  #pressed = false;
  #diagonal = "";

  /** @param {App} app */
  constructor(app) {
    const sheet = this.#sheet;
    this.app = app;
    this.entries = new Entries(sheet, app);
    const copy = make("button", { type: "button", tabIndex: -1, title: "Copy the whole grid, for Excel" }, "Copy");
    copy.onclick = () => {
      sheet.element.focus({ preventScroll: true });
      sheet.select([0, 0], [FAR, FAR]);
      if (document.execCommand("copy")) copy.textContent = "Copied";
    };
    copy.onmouseleave = () => (copy.textContent = "Copy");
    const caption = make("p", { className: "caption" }, this.#title, copy);
    this.element = make(
      "div",
      { className: "sheet" },
      caption,
      sheet.element,
      this.#note,
      this.entries.input,
      this.entries.why,
    );
    grids.set(sheet.element, this);
    Object.assign(sheet.element, {
      onkeydown: this.#key.bind(this),
      onmousedown: this.#press.bind(this),
      onmouseover: this.#hover.bind(this),
      onmouseup: this.#release.bind(this),
      onmouseleave: () => this.#light(""),
      ondblclick: () => this.entries.edit(),
      oncontextmenu: this.#claims.bind(this),
      onscroll: () => this.entries.explain(),
    });
  }

  /** @param {GridBlock} block */
  update(block) {
    this.element.dataset.grid = block.id;
    this.#sheet.element.ariaLabel = block.title;
    refill(this.#title, [block.title, block.unit], () => [
      block.title,
      make("span", { className: "unit" }, block.unit),
    ]);
    refill(this.#note, block.note, () => [block.note]);
    const { cells, element } = this.#sheet;
    if (block.from_end && !cells.length) requestAnimationFrame(() => element.scrollTo(0, element.scrollHeight));
    this.#sheet.fill(block.rows);
    this.entries.follow();
  }

  /** @param {ClipboardEvent} event */
  copy(event) {
    const sheet = this.#sheet;
    const rows = sheet.range().map((row) => row.map(([down, across]) => sheet.cells[down][across]));
    if (event.clipboardData) copyTo(event.clipboardData, rows);
    event.preventDefault();
  }

  /** One value fills the selection. A block starts at its first cell. @param {ClipboardEvent} event */
  paste(event) {
    event.preventDefault();
    const text = event.clipboardData?.getData("text/plain");
    if (!text) return; // a picture, or nothing, is not a blank cell
    const [sheet, block] = [this.#sheet, fromText(text)];
    const [top, left] = sheet.range()[0][0];
    /** @type {[At, string][]} */
    const typed =
      block.flat().length === 1
        ? sheet
            .range()
            .flat()
            .map((at) => [at, block[0][0]])
        : block.flatMap((row, down) =>
            row.map((text, across) => /** @type {[At, string]} */ ([[top + down, left + across], text])),
          );
    const stray = typed.find(([at, text]) => text.trim() && !sheet.cell(at)?.edit);
    if (stray) this.app.complain(`“${stray[1]}” would fall outside the yellow cells, so nothing was pasted.`);
    else
      this.entries.enter(
        typed.filter(([at]) => sheet.cell(at)?.edit),
        true,
      );
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const [sheet, key, control] = [this.#sheet, event.key, event.ctrlKey || event.metaKey];
    const [step, cell] = [STEPS[key], sheet.cell(sheet.active)];
    if (step && !event.altKey) {
      const [[down, across], far] = [sheet.active, control ? FAR : 1];
      sheet.moveTo([down + step[0] * far, across + step[1] * far], event.shiftKey ? sheet.anchor : undefined);
      this.entries.explain();
    } else if (control && key === "a") sheet.select([0, 0], [FAR, FAR]);
    else if (control || event.altKey || !cell) return;
    else if (key === "Tab") return void (this.entries.tabOn(event.shiftKey) && event.preventDefault());
    else if (key === "Escape") return this.entries.forget(sheet.active);
    else if (key === "Delete" || key === "Backspace") {
      this.entries.enter(
        sheet
          .range()
          .flat()
          .filter((at) => sheet.cell(at)?.edit)
          .map((at) => [at, ""]),
      );
    } else if (cell.edit && ["Enter", "F2"].includes(key)) this.entries.edit();
    else if (cell.edit && /^[^[\] ]$/.test(key)) this.entries.edit(key);
    else if (event.repeat) return event.preventDefault();
    else if (key === " " || key === "Enter") this.#act();
    else if (key.toLowerCase() === "c" && cell.panel) this.app.open(cell.panel);
    else if (key.toLowerCase() === "d") this.#actOnDiagonal();
    else return;
    event.preventDefault();
  }

  #act() {
    const sheet = this.#sheet;
    // A row's name and its diagonal reach beyond a range, so they act only on their own.
    const range = sheet.range().flat();
    const all = range
      .filter((at) => range.length === 1 || sheet.cell(at)?.value !== undefined)
      .flatMap((at) => [sheet.cell(at)?.click ?? []].flat().map((entry) => ({ at, entry })));
    const clicks = all.every((each) => each.entry.back) ? all : all.filter((each) => !each.entry.back);
    const cell = sheet.cell(sheet.active);
    if (clicks.length)
      void this.entries.send(
        clicks.map((each) => each.entry),
        clicks.map((each) => each.at),
      );
    else if (cell?.link) this.app.go(cell.link);
    else if (cell?.panel) this.app.open(cell.panel);
  }

  #actOnDiagonal() {
    const { click, diagonal } = this.#sheet.cell(this.#sheet.active) ?? {};
    if (!diagonal) return;
    const along = this.#sheet.cells.flat().filter((cell) => cell.diagonal === diagonal);
    const back = along.every((cell) => [cell.click].flat()[0]?.back);
    void this.entries.send([{ ...click, origin: null, ages: null, diagonal, back }], [this.#sheet.active]);
  }

  /** @param {MouseEvent} event */
  #press(event) {
    const at = this.#sheet.under(event);
    if (!at) return;
    this.#pressed = event.button === 0 && !event.shiftKey;
    this.#sheet.select(at, event.shiftKey ? this.#sheet.anchor : at);
    this.entries.explain();
  }

  /** @param {MouseEvent} event */
  #hover(event) {
    const at = this.#sheet.under(event);
    if (!at) return;
    if (this.#pressed && event.buttons === 1) this.#sheet.select(at, this.#sheet.anchor);
    const cell = this.#sheet.cell(at);
    this.#light(((event.altKey || !cell?.value) && cell?.diagonal) || "");
  }

  /** A press that did not become a drag is a click. A double-click is one click. @param {MouseEvent} event */
  #release(event) {
    const [sheet, pressed] = [this.#sheet, this.#pressed];
    this.#pressed = false;
    if (event.button === 1) event.preventDefault(); // on Linux it would paste
    if (!pressed || event.detail > 1 || String(sheet.under(event)) !== String(sheet.anchor)) return;
    if (event.altKey) this.#actOnDiagonal();
    else this.#act();
  }

  /** @param {MouseEvent} event */
  #claims(event) {
    const panel = this.#sheet.cell(this.#sheet.active)?.panel;
    if (!panel) return;
    event.preventDefault();
    this.app.open(panel);
  }

  /** @param {string} diagonal */
  #light(diagonal) {
    if (diagonal === this.#diagonal) return;
    this.#diagonal = diagonal;
    this.#sheet.markOnly(
      "along",
      this.#sheet.where((cell) => diagonal && cell.diagonal === diagonal),
    );
  }
}
