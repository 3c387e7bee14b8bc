// What the page asks before it sends a command.

import { call, unitPath } from "./api.js";
import { choice, field, figureInput, slider, typedNumber } from "./dialog.js";
import { fromKg, massUnit, title, toKg } from "./format.js";
import { isUnderWay, kindOf, outputsOf } from "./kinds.js";

const MOISTURES = { moisture_wb: "Moisture, % wet basis", moisture_db: "Moisture, % dry basis" };

const rounded = (value) => (value == null ? null : Number(value.toFixed(2)));

function typedShare(text) {
  const value = typedNumber(text);
  if (value > 0 && value < 1 && !text.includes("%")) {
    throw new Error(
      `Moisture is in per cent here. Did you mean ${rounded(value * 100)}? If not, add a % sign.`,
    );
  }
  return value === undefined ? undefined : value / 100;
}

function typedKg(text) {
  const value = typedNumber(text);
  return value === undefined ? undefined : toKg(value);
}

async function startSheet(unit, state) {
  const {
    recipes,
    recipe,
    load_kg,
    initial_moisture_wb: wb,
  } = await call(unitPath(unit, "start-options"));
  const { basis, continuous } = kindOf(state);
  const moisture = wb == null ? null : 100 * (basis === "moisture_db" ? wb / (1 - wb) : wb);
  const names = Object.fromEntries([recipe, ...recipes].map((name) => [name, name]));
  const offered = {
    recipe,
    weight: `${rounded(fromKg(load_kg)) ?? ""}`,
    moisture: `${rounded(moisture) ?? ""}`,
  };
  return {
    heading: continuous ? `Start ${unit}` : `Start a load in ${unit}`,
    text: "The fan starts at once and the heat follows. Check that nobody is inside.",
    fields: [
      field("Recipe", choice("recipe", names, recipe)),
      load_kg != null && field(`Weight, ${massUnit()}`, figureInput("weight", offered.weight)),
      field(
        continuous ? "Feed moisture, % wet basis" : MOISTURES[basis],
        figureInput("moisture", offered.moisture),
      ),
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
  const warning = needs_operator
    ? ""
    : `${title(stage)} has not finished, so the load may not be ready. `;
  return {
    heading: next ? `Advance ${unit} to ${next}?` : `Finish the run in ${unit}?`,
    text: `${warning}There is no going back.`,
    verb: next ? "Advance" : "Finish",
    danger: !needs_operator,
  };
}

function sampleSheet(unit, state) {
  const { basis, continuous } = kindOf(state);
  const measures = continuous ? MOISTURES : { ...MOISTURES, weight: `Whole load, ${massUnit()}` };
  return {
    heading: `Enter a sample for ${unit}`,
    text: continuous
      ? "It corrects the estimate that sets the heat and the feed. Take it from the product as it leaves."
      : "It corrects the estimate that ends each stage, so it should stand for the whole load.",
    fields: [
      field("Measured", choice("what", measures, basis)),
      field("Value", figureInput("value")),
    ],
    verb: "Enter",
    read({ what, value }) {
      if (!value.trim()) throw new Error("Type the value that you measured.");
      return { [what]: what === "weight" ? typedKg(value) : typedShare(value) };
    },
  };
}

function manualSheet(unit, state) {
  // The fan always runs in manual: there is no heat without it.
  const names = outputsOf(state).filter((name) => name !== "fan");
  return {
    heading: `Run ${unit} by hand?`,
    text: "The fan runs, and these stay as you set them. Only the safety limits overrule you.",
    fields: names.map((name) => slider(title(name), name, state.outputs[name])),
    verb: "Set by hand",
    danger: true,
    read: (form) => Object.fromEntries(names.map((name) => [name, form[name] / 100])),
  };
}

const holdSheet = (unit) => ({
  heading: `Hold ${unit}?`,
  text: "The targets stay where they are until you resume. A wet load held too long can spoil.",
  verb: "Hold",
});

const stopSheet = (unit, state) => ({
  heading: `Stop ${unit}?`,
  text: isUnderWay(state)
    ? "The heat goes off and the run ends here. It cannot be resumed."
    : state.mode === "manual"
      ? "The heat goes off. The fan runs on while the load cools."
      : "The fan stops before the load has cooled.",
  verb: "Stop",
  danger: true,
});

const acknowledgeSheet = (unit) => ({
  heading: `Acknowledge the alarms of ${unit}?`,
  text: "Reminders stop, and the heat can come back on by itself. Find the cause first.",
  verb: "Acknowledge",
});

/** A command with no sheet is sent at once. */
export const SHEETS = {
  start: startSheet,
  hold: holdSheet,
  advance: advanceSheet,
  sample: sampleSheet,
  manual: manualSheet,
  stop: stopSheet,
  acknowledge: acknowledgeSheet,
};
