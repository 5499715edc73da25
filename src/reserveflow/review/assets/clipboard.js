// Cells as a spreadsheet copies and pastes them: tabs between columns, and a line for each row.

import { make } from "./dom.js";

/** A figure goes whole, with this browser's decimal mark. @param {number | string} value */
const figure = (value) =>
  String(value).replace(".", (1.5).toLocaleString(navigator.language).includes(",") ? "," : ".");

/** One that is left out goes as text, so that no average takes it in. So does what would be a formula. @param {Cell} cell */
function copied(cell) {
  if (cell.value !== undefined) return figure(cell.value) + (cell.left_out ? " (left out)" : "");
  const text = cell.text.replace(/\s+/g, " ").trim();
  return /^[=+\-@"]/.test(text) ? `'${text}` : text;
}

/** The spreadsheet may have another decimal mark than the browser, so each number is also given as a value. @param {Cell} cell */
function inTable(cell) {
  const box = make("td", {}, copied(cell));
  if (typeof cell.value !== "number" || cell.left_out) return box;
  // The first two are LibreOffice's, in which 1033 is English, and the last is Excel's.
  const given = { sdval: cell.value, sdnum: "1033;", "x:num": cell.value };
  for (const [name, value] of Object.entries(given)) box.setAttribute(name, String(value));
  return box;
}

/** @param {DataTransfer} clipboard @param {Cell[][]} rows */
export function copyTo(clipboard, rows) {
  clipboard.setData("text/plain", rows.map((cells) => cells.map(copied).join("\t")).join("\r\n"));
  const table = make("table", {}, ...rows.map((cells) => make("tr", {}, ...cells.map(inTable))));
  clipboard.setData("text/html", table.outerHTML);
}

/** @param {string} text */
export const fromText = (text) =>
  text
    .replace(/(\r\n|\r|\n)$/, "")
    .split(/\r\n|\r|\n/)
    .map((line) => line.split("\t"));
