// Sheets that change what the controller does.

import { aimOf } from "../aim.js";
import { choice, field, figureInput, slider, typedNumber } from "../dialog.js";
import { html } from "../dom.js";
import { degrees, number, scale, stageLabels, title } from "../format.js";
import { isUnderWay, kindOf, outputsOf } from "../kinds.js";

export function aim(unit, state) {
  const bulbs = kindOf(state).air.filter((bulb) => state.aim[bulb] != null);
  const shown = (c) => number(degrees(c), 1);
  const input = (bulb) =>
    field(`${title(bulb)}, ${scale()}`, figureInput(bulb, shown(aimOf(unit, state, bulb))));
  return {
    heading: `Your own aim for ${unit}`,
    text: "It holds until this stage ends. A bulb that you leave as it is follows the recipe.",
    fields: [
      html("div.pair", bulbs.map(input)),
      field(`Ramp, ${scale()} an hour, if not the usual`, figureInput("ramp_per_h")),
    ],
    verb: "Set",
    isForThisStage: true,
    read(form) {
      const changed = bulbs.filter((bulb) => form[bulb] !== shown(state.aim[bulb]));
      const values = [...changed, "ramp_per_h"].map((key) => [key, typedNumber(form[key])]);
      if (values.every(([, value]) => value === undefined)) {
        throw new Error("Nothing has been changed.");
      }
      return { do: "set", ...Object.fromEntries(values), unit: scale()[1] };
    },
  };
}

export function advance(unit, { stages, stage, stage_index, needs_operator }) {
  const next = stages[stage_index + 1];
  const warning = needs_operator
    ? ""
    : `${title(stage)} has not finished, so the load may not be ready. `;
  return {
    heading: next ? `Advance ${unit} to ${next}?` : `Finish the run in ${unit}?`,
    text: warning + (next ? "“Go to stage” can bring you back." : "The heat goes off."),
    verb: next ? "Advance" : "Finish",
    danger: !needs_operator,
    isForThisStage: true,
  };
}

export const goto = (unit, { stages, stage_index }) => ({
  heading: `Take ${unit} to another stage`,
  text: "Forward or back. The stage begins afresh, and its ramp starts from the air as it is now.",
  fields: [field("Stage", choice("stage", stageLabels(stages), Math.max(stage_index - 1, 0)))],
  verb: "Go",
  read: ({ stage }) => ({ stage: Number(stage) }),
});

export function manual(unit, state) {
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

const HOLDS = new Map([
  ["", "Until I resume"],
  ...[1, 2, 3, 4, 6, 8, 12, 24].map((hours) => [hours, `For ${hours} h`]),
]);

export const hold = (unit) => ({
  heading: `Hold ${unit}?`,
  text: "The targets stay where they are. A wet load held too long can spoil.",
  fields: [field("How long", choice("hours", HOLDS))],
  verb: "Hold",
  read: ({ hours }) => ({ hours: Number(hours) || undefined }),
});

export const stop = (unit, state) => ({
  heading: `Stop ${unit}?`,
  text: isUnderWay(state)
    ? "The heat goes off and the run ends here. To mend a wrong recipe or weight, use Correct instead."
    : state.mode === "manual"
      ? "The heat goes off. The fan runs on while the load cools."
      : "The fan stops before the load has cooled.",
  verb: "Stop",
  danger: true,
});

const PROBE_CHECKED = new Map([
  ["", "No: go on doubting it"],
  ["yes", "Yes: it is in its place and reads true"],
]);

const doubtsHumidity = ({ code, signal }) =>
  ["dry_wick", "astray", "frozen"].includes(code) && /wet_bulb|humidity/.test(signal);

function checkedField(alarms) {
  const probes = [
    alarms.some(({ code }) => code === "no_heat") && "the dry-bulb probe",
    alarms.some(doubtsHumidity) && "the wet bulb or humidity probe",
  ].filter(Boolean);
  const question = `Have you checked ${probes.join(" and ")}?`;
  return probes.length ? [field(question, choice("checked", PROBE_CHECKED))] : [];
}

export const acknowledge = (unit, { alarms }) => ({
  heading: `Acknowledge the alarms of ${unit}?`,
  text: "Reminders stop, and the heat can come back on by itself. Find the cause first.",
  fields: checkedField(alarms),
  verb: "Acknowledge",
  read: ({ checked }) => (checked ? { confirm: true } : {}),
});
