// Lays out the blocks that the server sends, keeping those that are already on the page.

import { Chart } from "./chart.js";
import { link, make, moved, refill } from "./dom.js";
import { Grid } from "./grid.js";

/** @typedef {{element: HTMLElement, update(block: any, scope: string): void}} Part */

export class Blocks {
  /** @type {Map<string, Part>} */
  #parts = new Map();

  /** @param {HTMLElement} element @param {App} app */
  constructor(element, app) {
    this.element = element;
    this.app = app;
  }

  /** @param {Block[]} blocks @param {string} scope A grid starts afresh when this changes. */
  show(blocks, scope = "") {
    /** @type {Map<string, Part>} */
    const parts = new Map();
    for (const block of blocks) {
      let key = [block.type, block.id, block.type === "grid" ? scope : ""].join();
      while (parts.has(key)) key += "+";
      const part = this.#parts.get(key) ?? this.#make(block);
      part.update(block, scope);
      parts.set(key, part);
    }
    for (const [key, part] of this.#parts) if (!parts.has(key)) part.element.remove();
    [...parts.values()].forEach(({ element }, index) => {
      if (this.element.children[index] !== element)
        this.element.insertBefore(element, this.element.children[index] ?? null);
    });
    this.#parts = parts;
  }

  /** @param {Block} block @returns {Part} */
  #make(block) {
    if (block.type === "grid") return new Grid(this.app);
    if (block.type === "chart") return new Chart();
    const element = make("div");
    if (block.type === "group") {
      const inner = new Blocks(element, this.app);
      element.className = block.layout;
      return { element, update: (group, scope) => inner.show(group.blocks, scope) };
    }
    return { element, update: (now) => refill(element, now, () => [plain(now, this.app)]) };
  }
}

/** @param {MessageBlock | TabsBlock | NoteBlock | FormBlock} block @param {App} app */
function plain(block, app) {
  switch (block.type) {
    case "message":
      return make(
        "div",
        { className: `message is-${block.level}` },
        make("p", {}, make("b", {}, block.title), " ", block.body),
        block.verbatim && make("pre", {}, block.verbatim),
        ...block.buttons.map((each) => button(each, app)),
      );
    case "tabs":
      return make(
        "div",
        { className: "tabs" },
        ...block.links.map((each) => {
          const tab = link(each.text, each.link, each.current);
          if (block.inside)
            tab.onclick = (event) => {
              event.preventDefault();
              app.open(each.link);
            };
          return tab;
        }),
      );
    case "note": {
      const { figure, text, buttons } = block;
      const first = figure
        ? make("span", {}, `${figure.title} `, make("b", {}, figure.text), moved(figure.change))
        : "";
      return make(
        "p",
        { className: "remark" },
        first,
        make("span", {}, text),
        ...buttons.map((each) => button(each, app)),
      );
    }
    case "form":
      return form(block, app);
  }
}

/** @param {Cell} cell @param {App} app @param {Place} [values] of a form's fields */
async function press(cell, app, values = {}) {
  if (cell.click) await app.change([{ ...cell.click, ...values }]).then(() => cell.closes && app.close(), app.complain);
  else if (cell.command) app.command(cell.command, { clash: cell.clash });
  else if (cell.link) app.go(cell.link);
  else if (cell.panel) app.open({ ...cell.panel, ...values });
}

/** @param {Cell} cell @param {App} app */
const button = (cell, app) =>
  make(
    "button",
    { type: "button", className: cell.mark ?? "", title: cell.tip ?? "", onclick: () => press(cell, app) },
    cell.text,
  );

/** @param {FormBlock} block @param {App} app */
function form(block, app) {
  const controls = block.fields.map(({ name, options, value: chosen }) =>
    options
      ? make(
          "select",
          { name },
          ...options.map(([value, text]) => make("option", { value, selected: value === chosen }, text)),
        )
      : make("input", { name, value: chosen ?? "", autocomplete: "off" }),
  );
  let sent = false;
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    if (sent) return;
    sent = true;
    await press(block.button, app, Object.fromEntries(controls.map((each) => [each.name, each.value])));
    sent = false;
  };
  const labels = block.fields.map((field, index) => make("label", {}, `${field.label} `, controls[index]));
  const onchange = () => {
    for (const [index, { only }] of block.fields.entries())
      labels[index].hidden = Boolean(only && only !== controls[0].value);
  };
  onchange();
  return make("form", { onsubmit, onchange }, ...labels, make("button", {}, block.button.text));
}
