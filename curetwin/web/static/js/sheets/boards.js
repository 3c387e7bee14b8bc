// Sample boards by their weights. Any one unit of weight will do, since only ratios count.

import { field, figureInput, typedNumber } from "../dialog.js";
import { html } from "../dom.js";
import { percent } from "../format.js";
import { button } from "../parts.js";

export const USUAL_BOARDS = 6;
const MOST_TIMES_DRY = 4;
const FIRST_TIME = {
  green: "weight when cut",
  section: "section when cut",
  dried: "section oven-dry",
};

/** `typed(key)` gives one of the board's figures. Undefined for a board that is left empty. */
function weigh(number, known, typed) {
  const [now, green, section, dried] = ["now", ...Object.keys(FIRST_TIME)].map(typed);
  const needed = known ? [now] : [now, green, section, dried];
  if (needed.every((value) => value === undefined)) return undefined;
  if (!needed.every((value) => value > 0)) throw new Error(`Board ${number} lacks a weight.`);
  if (!known && dried >= section) {
    throw new Error(`Board ${number}’s section should be lighter after the oven.`);
  }
  if (!known && section > MOST_TIMES_DRY * dried) {
    throw new Error(`Board ${number}’s section lost too much in the oven. Is it in the same unit?`);
  }
  const ovenDry = known ?? (green * dried) / section;
  if (now <= ovenDry) {
    throw new Error(`Board ${number} is under its oven-dry weight. Is it in the same unit?`);
  }
  if (now > MOST_TIMES_DRY * ovenDry) {
    throw new Error(`Board ${number} is far too heavy for its oven-dry weight. Check the figure.`);
  }
  return { ovenDry, moisture: now / ovenDry - 1 };
}

function boardRow(number, known) {
  const keys = known ? {} : FIRST_TIME;
  const inputs = Object.fromEntries(
    Object.keys({ ...keys, now: "" }).map((key) => [key, figureInput(`weight ${number} ${key}`)]),
  );
  const result = html("output.note");
  const labelled = Object.entries({ ...keys, now: "weight now" }).map(([key, words]) =>
    field(`Board ${number}, ${words}`, inputs[key]),
  );
  const row = html("div.pair", labelled, result);
  const typed = (key) => inputs[key] && typedNumber(inputs[key].value, { anyScale: true });
  row.read = () => weigh(number, known, typed);
  row.oninput = () => {
    try {
      result.textContent = `${percent(row.read().moisture, 1)} moisture`;
    } catch {
      result.textContent = "";
    }
  };
  return row;
}

/** The fields, and what they add to a `sample`. The run keeps the oven-dry weights. */
export function boardWeights(state) {
  const rows = html("div.boards");
  const add = (known) => rows.append(boardRow(rows.children.length + 1, known));
  const more = button("Add a board", () => add());
  const anew = button("Begin with other boards", () => fill());
  const note = html("p.note");
  function fill(ovenDry) {
    rows.replaceChildren();
    (ovenDry ?? Array(USUAL_BOARDS).fill()).forEach((known) => add(known));
    anew.hidden = !ovenDry;
    note.textContent = ovenDry
      ? "Weigh each board in the same unit as the first time."
      : "The first time, give each board’s weight as it was cut, and that of a section cut from" +
        " it, before and after the oven. From then on, only its weight is asked for.";
  }
  fill(state.estimate.boards_oven_dry);
  const fields = html("div.boards", note, rows, html("div.pair", more, anew));
  function read() {
    const boards = [...rows.children].map((row) => row.read());
    const given = boards.slice(0, boards.findLastIndex(Boolean) + 1);
    if (!given.length || given.includes(undefined)) throw new Error("Weigh every board.");
    if (!anew.hidden && given.length < state.estimate.boards_oven_dry.length) {
      throw new Error("Weigh every board, or begin with other boards.");
    }
    const digits = (value) => Number(value.toPrecision(6));
    return {
      boards: given.map(({ moisture }) => digits(moisture)),
      oven_dry_weights: given.map(({ ovenDry }) => digits(ovenDry)),
    };
  }
  return { fields, read };
}
