// What the grower can do now, and how it is sent.

import { call, Refusal, unitPath } from "./api.js";
import { ask, dismiss, isAsking, tell } from "./dialog.js";
import { html } from "./dom.js";
import { sentence, title } from "./format.js";
import { isUnderWay, kindOf } from "./kinds.js";
import { icon } from "./parts.js";
import { SHEETS } from "./sheets.js";

export const button = (name, enabled, symbol) =>
  html("button", { "data-command": name, disabled: !enabled(name) }, symbol, title(name));

function offeredIn(state) {
  if (isUnderWay(state)) {
    const pause = ["held", "manual"].includes(state.mode) ? "resume" : "hold";
    const isEndless = kindOf(state).continuous && state.stage_index === state.stages.length - 1;
    return [pause, !isEndless && "advance", "sample", "manual", "stop"].filter(Boolean);
  }
  if (state.mode === "manual") return ["manual", "stop"];
  return state.outputs.fan > 0 ? ["start", "manual", "stop"] : ["start", "manual"];
}

export const buttons = (state, enabled) =>
  offeredIn(state).map((name) => button(name, enabled, icon(name)));

const takenAt = new Map();

/** Nothing changes until the next tick, which invites a second tap: a second stage skipped. */
export const isPending = (name, unit, state) => takenAt.get(`${name} ${unit}`) === state.time;

async function send(unit, command, { time }) {
  try {
    await call(unitPath(unit, "command"), "POST", JSON.stringify(command));
  } catch (error) {
    if (error instanceof Refusal) throw new Error(`Refused: ${sentence(error.message)}`);
    throw new Error(
      "No answer. The command may still have arrived: look before you send it again.",
    );
  }
  if (command.do !== "manual") takenAt.set(`${command.do} ${unit}`, time);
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

/** `latest()` gives the unit's state, which moves on while the grower decides. */
export async function perform(name, unit, latest, onTaken) {
  const submit = (values) => send(unit, { do: name, ...values }, latest()).then(onTaken);
  try {
    const sheet = await SHEETS[name]?.(unit, latest());
    askedIn = name === "advance" ? situation(unit, latest()) : null;
    if (sheet) ask(sheet, (form) => submit(sheet.read?.(form)));
    else await submit();
  } catch (error) {
    tell(error.message, "urgent");
  }
}
