// What the grower can do, and what the page asks before it does so.

import { call, Refusal, unitPath } from "./api.js";
import { ask, choice, dismiss, field, figureInput, isAsking, slider, tell, typedNumber } from "./dialog.js";
import { html } from "./dom.js";
import { fromKg, massUnit, sentence, title, toKg } from "./format.js";
import { isUnderWay, kindOf } from "./kinds.js";
import { icon } from "./parts.js";

const MOISTURES = { moisture_wb: "Moisture, % wet basis", moisture_db: "Moisture, % dry basis" };

const rounded = (value) => (value == null ? null : Number(value.toFixed(2)));

function typedShare(text) {
  const value = typedNumber(text);
  if (value > 0 && value < 1 && !text.includes("%")) {
    throw new Error(`Moisture is in per cent here. Did you mean ${rounded(value * 100)}? If not, add a % sign.`);
  }
  return value === undefined ? undefined : value / 100;
}

function typedKg(text) {
  const value = typedNumber(text);
  return value === undefined ? undefined : toKg(value);
}

async function startSheet(unit, state) {
  const { recipes, recipe, load_kg, initial_moisture_wb: wb } = await call(unitPath(unit, "start-options"));
  const { basis } = kindOf(state);
  const moisture = wb == null ? null : 100 * (basis === "moisture_db" ? wb / (1 - wb) : wb);
  const names = Object.fromEntries([recipe, ...recipes].map((name) => [name, name]));
  const offered = { recipe, weight: `${rounded(fromKg(load_kg)) ?? ""}`, moisture: `${rounded(moisture) ?? ""}` };
  return {
    heading: `Start a load in ${unit}`,
    text: "The fan starts at once and the heat follows. Check that nobody is inside.",
    fields: [
      field("Recipe", choice("recipe", names, recipe)),
      load_kg != null && field(`Weight, ${massUnit()}`, figureInput("weight", offered.weight)),
      field(MOISTURES[basis], figureInput("moisture", offered.moisture)),
    ],
    verb: "Start",
    // What was left as offered is not sent, so the site file's own values stand, unrounded.
    read(form) {
      const changed = (key) => (form[key] === offered[key] ? "" : (form[key] ?? ""));
      return {
        recipe: changed("recipe") || undefined,
        load_kg: typedKg(changed("weight")),
        [`initial_${basis}`]: typedShare(changed("moisture")),
      };
    },
  };
}

function advanceSheet(unit, { stages, stage, stage_index, needs_operator }) {
  const next = stages[stage_index + 1];
  const warning = needs_operator ? "" : `${title(stage)} has not finished, so the load may not be ready. `;
  return {
    heading: next ? `Advance ${unit} to ${next}?` : `Finish the run in ${unit}?`,
    text: `${warning}There is no going back.`,
    verb: next ? "Advance" : "Finish",
    danger: !needs_operator,
  };
}

const sampleSheet = (unit, state) => ({
  heading: `Enter a sample for ${unit}`,
  text: "It corrects the estimate that ends each stage, so it should stand for the whole load.",
  fields: [
    field("Measured", choice("what", { ...MOISTURES, weight: `Whole load, ${massUnit()}` }, kindOf(state).basis)),
    field("Value", figureInput("value")),
  ],
  verb: "Enter",
  read({ what, value }) {
    if (!value.trim()) throw new Error("Type the value that you measured.");
    return { [what]: what === "weight" ? typedKg(value) : typedShare(value) };
  },
});

// A command with no sheet is sent at once.
const COMMANDS = {
  start: { label: "Start a load", sheet: startSheet },
  resume: { label: "Resume" },
  advance: { label: "Advance", sheet: advanceSheet },
  sample: { label: "Sample", sheet: sampleSheet },
  hold: {
    label: "Hold",
    sheet: (unit) => ({
      heading: `Hold ${unit}?`,
      text: "The targets stay where they are until you resume. A wet load held too long can spoil.",
      verb: "Hold",
    }),
  },
  manual: {
    label: "Manual",
    sheet: (unit, { outputs }) => ({
      heading: `Run ${unit} by hand?`,
      text: "Heater and vent stay as you set them until you resume. Only the safety limits overrule you.",
      fields: [slider("Heater", "heater", outputs.heater), slider("Vent", "vent", outputs.vent)],
      verb: "Set by hand",
      danger: true,
      read: ({ heater, vent }) => ({ heater: heater / 100, vent: vent / 100 }),
    }),
  },
  stop: {
    label: "Stop",
    sheet: (unit) => ({
      heading: `Stop ${unit}?`,
      text: "The heat goes off and the run ends unfinished. It cannot be resumed. To pause it, use Hold.",
      verb: "Stop the run",
      danger: true,
    }),
  },
  acknowledge: {
    label: "Acknowledge",
    sheet: (unit) => ({
      heading: `Acknowledge the alarms of ${unit}?`,
      text: "Reminders stop, and the heat can come back on by itself. Find the cause first.",
      verb: "Acknowledge",
    }),
  },
};

export const button = (name, linked, symbol) =>
  html("button", { "data-command": name, disabled: !linked }, symbol, COMMANDS[name].label);

function offeredIn(state) {
  if (!isUnderWay(state)) return state.mode === "manual" ? ["manual", "stop"] : ["start"];
  const pause = ["held", "manual"].includes(state.mode) ? "resume" : "hold";
  return [pause, "advance", "sample", "manual", "stop"];
}

export const buttons = (state, linked) => offeredIn(state).map((name) => button(name, linked, icon(name)));

async function send(unit, command) {
  try {
    await call(unitPath(unit, "command"), "POST", JSON.stringify(command));
  } catch (error) {
    if (error instanceof Refusal) throw new Error(sentence(error.message));
    throw new Error("No answer. The command may still have arrived: look before you send it again.");
  }
  tell(`${title(command.do)} taken. It applies at the next tick.`);
}

const situation = (unit, state) => JSON.stringify([unit, state?.run, state?.stage_index]);
let askedIn = null;

/** "Advance", confirmed after the stage has moved on by itself, would skip a whole stage. */
export function withdrawStaleQuestion(unit, state) {
  if (!isAsking() || askedIn === null || askedIn === situation(unit, state)) return;
  dismiss();
  tell("The stage changed while you were deciding. Look again.", "warning");
}

export async function perform(name, unit, state, onTaken) {
  try {
    if (!COMMANDS[name].sheet) return await send(unit, { do: name }).then(onTaken);
    const sheet = await COMMANDS[name].sheet(unit, state);
    askedIn = name === "advance" ? situation(unit, state) : null;
    ask(sheet, (form) => send(unit, { do: name, ...sheet.read?.(form) }).then(onTaken));
  } catch (error) {
    tell(error.message, "urgent");
  }
}
