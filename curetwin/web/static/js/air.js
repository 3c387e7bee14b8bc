// The bulbs against their targets, and the outputs that hold them there.

import { html, svg } from "./dom.js";
import { amount, degrees, degreesApart, number, percent, scale, temperature, title } from "./format.js";
import { onlyWatches, outputsOf } from "./kinds.js";
import { bar, card, stat } from "./parts.js";

const ON_TARGET_C = 1;
const GAUGE_REACH_C = 4;

/** A bulb's value, from the twin where no probe gives it. */
function bulb(state, name) {
  const [measured, target] = [state.readings[name], state.targets[name]];
  const value = measured ?? state.estimate[name];
  const label = title(name) + (measured == null && value != null ? ", estimated" : "");
  return { label, value, target, error: value == null || target == null ? null : value - target };
}

export function bulbStat(state, name) {
  const { label, value, target } = bulb(state, name);
  const aim = target == null ? "No target" : `Target ${number(degrees(target), 1)}`;
  return stat(label, temperature(value), aim);
}

function verdict({ value, error }, excuse) {
  if (value == null) return "No reading";
  if (error == null) return null;
  if (Math.abs(error) <= ON_TARGET_C) return "On target";
  const gap = amount(degreesApart(Math.abs(error)), scale(), 1);
  return error > 0 ? `${gap} over` : `${gap} under${excuse}`;
}

function gauge(error) {
  const x = (c) => 80 + 72 * Math.min(Math.max(c / GAUGE_REACH_C, -1), 1);
  return svg(
    "svg.gauge",
    { viewBox: "0 0 160 20", "aria-hidden": "true" },
    svg("path.range", { d: "M4 10h152" }),
    svg("path.band", { d: `M${x(-ON_TARGET_C)} 10H${x(ON_TARGET_C)}` }),
    svg("path.aim", { d: "M80 0v20" }),
    svg("circle", { cx: x(error), cy: 10, r: 6.5 }),
  );
}

function bulbTile(state, name) {
  const reading = bulb(state, name);
  const { error } = reading;
  // A nearly dry load cannot keep the wet bulb up, and that is no fault.
  const excuse = name === "wet_bulb" && state.outputs.vent === 0 ? ", with the vent shut" : "";
  return html(
    "div.bulb",
    { "data-of": name, "data-on-target": error != null && Math.abs(error) <= ON_TARGET_C },
    bulbStat(state, name),
    error != null && gauge(error),
    html("span.verdict", verdict(reading, excuse)),
  );
}

const output = (name, share) =>
  html("div.meter", html("span", title(name)), bar(name, title(name), share), html("b", percent(share)));

export const airCard = (state) =>
  card(
    "air-card",
    "Air",
    html("div.bulbs", bulbTile(state, "dry_bulb"), bulbTile(state, "wet_bulb")),
    html(
      "div.meters",
      onlyWatches(state) && html("strong", "Advice only: no output is wired"),
      outputsOf(state).map((name) => output(name, state.outputs[name])),
    ),
  );
