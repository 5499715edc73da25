// What stands around every screen: the segments, the reserves and the buttons.

import { byId, link, make, moved, refill } from "./dom.js";

const MANY_SEGMENTS = 12;
const find = byId("find", HTMLInputElement);
const list = byId("segments");

find.oninput = filterSegments;
find.onkeydown = (event) => {
  const first = list.querySelector("li:not([hidden]) a");
  if (event.key === "Enter" && first instanceof HTMLElement) first.click();
};

function filterSegments() {
  for (const item of list.querySelectorAll("li"))
    item.hidden = !item.title.toLowerCase().includes(find.value.toLowerCase());
}

/** @param {View} view */
export function showFrame(view) {
  const { segment, screen } = view.place;
  document.title = [segment, view.name, "Review"].filter(Boolean).join(" · ");
  byId("name").textContent = view.name;
  byId("as-of").textContent = view.as_of;
  byId("loading").textContent = view.loading && `${view.loading}…`;
  byId("overview").ariaCurrent = segment ? null : "page";
  showSegments(view);
  refill(byId("cards"), view.cards, () => view.cards.map(card));
  refill(byId("screens"), [segment, screen, view.booking], () =>
    segment
      ? view.screens.map(([key, title]) => link(title, { screen: key, segment }, key === screen))
      : [link("Overview", {}, !screen), ...(view.booking ? [link("Booking", { screen: "booking" }, !!screen)] : [])],
  );
  byId("mark").hidden = !segment;
  byId("reviewed", HTMLInputElement).checked = view.segments.some((each) => each.name === segment && each.reviewed);
  Object.assign(byId("undo"), { disabled: !view.undo, title: view.undo && `Undo: ${view.undo}` });
  Object.assign(byId("redo"), { disabled: !view.redo, title: view.redo && `Redo: ${view.redo}` });
  Object.assign(byId("save"), {
    disabled: !view.unsaved,
    textContent: view.unsaved ? `Save (${view.unsaved})` : "Save",
  });
  byId("run").textContent = view.run && !view.run.ended ? "Running…" : "Run";
}

/** @param {View} view */
function showSegments({ segments, place }) {
  Object.assign(find, { hidden: segments.length <= MANY_SEGMENTS, placeholder: `Find among ${segments.length}` });
  const arrived = list.dataset.current !== place.segment;
  refill(list, [segments, place.screen, place.segment], () =>
    segments.map(({ name, findings, reviewed }) => {
      const screen = place.segment ? place.screen : "development";
      const anchor = link(name, { screen, segment: name }, name === place.segment);
      if (findings) anchor.append(make("b", { title: "Findings" }, String(findings)));
      if (reviewed) anchor.append(make("i", { title: "Reviewed" }, "✓"));
      return make("li", { title: name }, anchor);
    }),
  );
  filterSegments();
  list.dataset.current = place.segment;
  if (arrived) list.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

/** @param {Card} given */
function card(given) {
  const amount = make(
    "dd",
    { className: `amount ${given.pending ? "pending" : ""}`, title: given.tip ?? "" },
    given.text,
    moved(given.change),
  );
  const range = make(
    "dd",
    { className: `range ${given.pending_range ? "pending" : ""}` },
    given.pending_range ? "updating…" : given.range,
  );
  return make("div", { id: `card-${given.id}` }, make("dt", { title: given.title }, given.title), amount, range);
}
