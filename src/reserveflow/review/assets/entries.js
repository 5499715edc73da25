// Typing and pasting into a grid. What the server refuses stays in its cell, with the reason beside it.

import { Refusal } from "./api.js";
import { make } from "./dom.js";

/** @import { At, Sheet } from "./sheet.js" */

/** @type {Record<string, At>} */
const ONWARD = { Enter: [1, 0], Tab: [0, 1], ArrowDown: [1, 0], ArrowUp: [-1, 0] };

export class Entries {
  input = make("input", { className: "editor", hidden: true, ariaLabel: "Entry", autocomplete: "off" });
  why = make("p", { className: "why message is-error", role: "alert", hidden: true });
  /** @type {{at: At, cell: Cell} | null} */
  #editing = null;
  /** A cell that was only opened keeps its figure, which has more digits than it shows. */
  #typed = false;
  /** @type {Map<string, {at: At, message: string, cell: string}>} */
  #faults = new Map();

  /** @param {Sheet} sheet @param {App} app */
  constructor(sheet, app) {
    this.sheet = sheet;
    this.app = app;
    this.input.addEventListener("input", () => {
      this.#typed = true;
    });
    this.input.addEventListener("blur", () => this.#finish(true));
    this.input.addEventListener("keydown", (event) => {
      const step = ONWARD[event.key];
      if (!step && event.key !== "Escape") return;
      event.preventDefault();
      event.stopPropagation();
      this.#finish(Boolean(step));
      sheet.element.focus();
      const [[down, across], sign] = [sheet.active, event.shiftKey ? -1 : 1];
      const next = /** @type {At} */ (step && [down + sign * step[0], across + sign * step[1]]);
      if (step && (event.key !== "Enter" || sheet.cell(next)?.edit)) sheet.moveTo(next);
      this.explain();
    });
  }

  /** Opens the active cell: with its text, or with the key that was just typed. @param {string} [typed] */
  edit(typed) {
    const at = this.sheet.active;
    const [cell, box, frame] = [this.sheet.cell(at), this.sheet.box(at), this.input.parentElement];
    if (!cell?.edit || !box || !frame) return;
    const [inner, outer] = [box.getBoundingClientRect(), frame.getBoundingClientRect()];
    const width = Math.max(inner.width, 84);
    const place = { left: inner.right - width - outer.left, top: inner.top - outer.top, width, height: inner.height };
    for (const [side, size] of Object.entries(place)) this.input.style.setProperty(side, `${size}px`);
    Object.assign(this.input, { hidden: false, value: typed ?? box.textContent });
    this.#editing = { at, cell };
    this.#typed = this.input.value !== cell.text || typed !== undefined;
    this.input.focus();
    if (typed === undefined) this.input.select();
  }

  /** Along a row of yellow cells, past one that is left as it is. @param {boolean} back */
  tabOn(back) {
    const [down, across] = this.sheet.active;
    const next = /** @type {At} */ ([down, across + (back ? -1 : 1)]);
    const stays = this.sheet.cell(this.sheet.active)?.edit && this.sheet.cell(next)?.edit;
    if (stays) this.sheet.moveTo(next);
    return stays;
  }

  /** @param {boolean} keep */
  #finish(keep) {
    const editing = this.#editing;
    this.#editing = null;
    this.input.hidden = true;
    if (!editing) return;
    if (keep && this.#typed) this.enter([[editing.at, this.input.value]], false, [editing.cell]);
    else this.forget(editing.at);
  }

  /**
   * All of them as one change, or none. Each says what it replaces, so that the server can tell if it changes nothing.
   * @param {[At, string][]} typed @param {(Cell | undefined)[]} cells as they were when the typing began
   */
  enter(typed, pasted = false, cells = typed.map(([at]) => this.sheet.cell(at))) {
    for (const [at, text] of typed) this.#cover(at, [text, "waiting"]);
    const entries = cells.map((cell, index) => ({
      ...cell?.edit,
      text: typed[index][1],
      shown: { text: cell?.text, value: cell?.value, pasted },
    }));
    void this.send(
      entries,
      typed.map(([at]) => at),
      typed.map(([, text]) => text),
    );
  }

  /** @param {Entry[]} entries @param {At[]} places of each entry @param {string[]} [texts] */
  async send(entries, places, texts) {
    if (!entries.length) return;
    const refusal = await this.app.change(entries).then(
      () => null,
      (error) => error,
    );
    for (const at of places) this.forget(at);
    if (!refusal) return;
    if (!(refusal instanceof Refusal && texts && this.why.isConnected)) return this.app.complain(refusal);
    const at = places[refusal.entry];
    this.#cover(at, [texts[refusal.entry], "wrong"]);
    const message = refusal.message + (texts.length > 1 ? " None of the cells was changed." : "");
    this.#faults.set(String(at), { at, message, cell: this.#holds(at) });
    // The cursor stays where the user has taken it, or the rest of a row would be typed a cell early.
    this.explain();
  }

  /** Shows why a cell was refused: the active one, or else the first. */
  explain() {
    const fault = this.#faults.get(String(this.sheet.active)) ?? [...this.#faults.values()][0];
    const [box, frame] = [fault && this.sheet.box(fault.at)?.getBoundingClientRect(), this.why.parentElement];
    Object.assign(this.why, { hidden: !fault, textContent: fault?.message ?? "" });
    if (!box || !frame) return;
    const [{ offsetWidth: width, offsetHeight: height }, outer] = [this.why, frame.getBoundingClientRect()];
    const top = box.bottom + height + 8 < innerHeight ? box.bottom + 4 : box.top - height - 4;
    this.why.style.left = `${Math.min(box.left, innerWidth - width - 24) - outer.left}px`;
    this.why.style.top = `${top - outer.top}px`;
  }

  /** A refusal lapses once its cell holds something else, as after an undo. */
  follow() {
    for (const { at, cell } of this.#faults.values()) if (cell !== this.#holds(at)) this.forget(at);
  }

  /** @param {At} at */
  forget(at) {
    if (this.#faults.delete(String(at))) this.explain();
    this.#cover(at, null);
  }

  /** @param {At} at */
  #holds(at) {
    const cell = this.sheet.cell(at);
    return JSON.stringify([cell?.edit, cell?.mark?.includes("picked") && cell.value]);
  }

  /** @param {At} at @param {[string, string] | null} over */
  #cover(at, over) {
    if (over) this.sheet.over.set(String(at), over);
    else if (!this.sheet.over.delete(String(at))) return;
    this.sheet.draw(at);
    this.sheet.box(this.sheet.active)?.classList.add("active");
  }
}
