// The page on which doubts about the files are settled. Every click comes back as the whole screen.

import { inTurn, post } from "./api.js";
import { Blocks } from "./blocks.js";
import { byId } from "./dom.js";

const HANDOVER = 1000; // ms, in which the review takes over this address
const unused = () => {};

/** @type {App} */
const app = {
  change: ([entry]) =>
    inTurn(async () => {
      byId("screen").ariaBusy = "true";
      const view = await post("look", entry).finally(() => (byId("screen").ariaBusy = null));
      byId("fault").hidden = true;
      byId("loading").textContent = view.done ? "Opening the review" : "";
      screen.show(view.blocks);
      if (view.done) setTimeout(() => location.reload(), HANDOVER);
    }),
  complain: (error) =>
    void Object.assign(byId("fault"), { hidden: false, textContent: error instanceof Error ? error.message : error }),
  command: unused,
  go: unused,
  open: unused,
  close: unused,
};
// An answer moves the questions, so the second click of a double-click could land on another's button.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !(event.target instanceof Element) || !event.target.closest("button")) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);
const screen = new Blocks(byId("screen"), app);
app.change([{}]).catch(app.complain);
