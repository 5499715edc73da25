// The side panel: the claims behind a cell, a claim's history, or an estimate's options.

import { get } from "./api.js";
import { Blocks } from "./blocks.js";
import { byId } from "./dom.js";

export class Panel {
  /** Those that led to this one, and last this one. @type {Place[]} */
  #trail = [];
  #element = byId("panel");
  #body = byId("panel-body");
  /** @type {Element | null} */
  #opener = null;

  /** @param {App} app */
  constructor(app) {
    this.app = app;
    this.blocks = new Blocks(this.#body, { ...app, open: (place) => this.#show([...this.#trail, place]) });
    byId("panel-close").onclick = () => this.close();
    byId("panel-back").onclick = () => this.#show(this.#trail.slice(0, -1));
  }

  /** @param {Place} place */
  open(place) {
    this.#opener = document.activeElement;
    if (this.#element.hidden) this.blocks.show([]);
    this.#show([place]);
  }

  close() {
    if (this.#element.contains(document.activeElement) && this.#opener instanceof HTMLElement) this.#opener.focus();
    this.#element.hidden = true;
    this.#trail = [];
  }

  /** An estimate's options follow every change, and so do a cell's claims, which an event can take. */
  refresh() {
    if (["estimate", "claims"].includes(this.#trail.at(-1)?.panel ?? "")) void this.#fetch(this.#trail, false);
  }

  /** @param {Place[]} trail */
  #show(trail) {
    if (this.#element.hidden) byId("panel-title").textContent = "…";
    this.#trail = trail;
    this.#element.hidden = false;
    this.#body.classList.add("waiting");
    void this.#fetch(trail, true);
  }

  /** @param {Place[]} trail @param {boolean} focus */
  async #fetch(trail, focus) {
    const place = trail[trail.length - 1];
    const shown = await get("panel", place).catch((error) => {
      if (trail === this.#trail) this.close();
      this.app.complain(error);
    });
    if (trail !== this.#trail) return;
    byId("panel-title").textContent = shown.title;
    byId("panel-back").hidden = trail.length < 2;
    this.blocks.show(shown.blocks, JSON.stringify(place));
    this.#body.classList.remove("waiting");
    const first = this.#body.querySelector("select, .cells");
    if (focus && first instanceof HTMLElement) first.focus({ preventScroll: true });
  }
}
