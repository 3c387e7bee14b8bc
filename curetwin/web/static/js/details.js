// Below the charts: the energy ledger, every probe, and the run's events.

import { html } from "./dom.js";
import { figureText, readingLabel, readingText } from "./figures.js";
import { amount, heat, heatForWater, massUnit, moment, number, percent } from "./format.js";
import { eventText } from "./history.js";
import { isUnderWay } from "./kinds.js";
import { card, commandButton, meter, rows, stat } from "./parts.js";

const SOURCES = { heater: "Heater", fan: "Fan", sun: "Sun", respiration: "Respiration" };
const SINKS = { exhaust: "Exhaust air", load: "The load" };
const BUILDING = { walls: "Walls, roof", floor: "Floor", stored: "Kept in racks" };

function energyCard({ energy: kwh, heat_kwh, estimate, presentation }) {
  // A load or a building that has cooled is a source, so each entry is sorted by its sign.
  const building = kwh.walls ? BUILDING : { structure: "Building" };
  const entries = Object.entries({ ...SOURCES, ...SINKS, ...building }).map(([key, label]) => ({
    key,
    label,
    given: key in SOURCES ? kwh[key] : -kwh[key],
  }));
  const [sources, sinks] = [1, -1].map((sign) => entries.filter(({ given }) => sign * given > 0));
  const total = sources.reduce((sum, { given }) => sum + given, 0);
  if (!total) return null;
  const shown = (kwh) => (presentation.heated ? heat(kwh) : amount(kwh, "kWh"));
  const line = ({ key, label, given }) =>
    meter(key, label, Math.abs(given) / total, shown(Math.abs(given)));
  const side = (heading, entries) => [html("h3", heading), html("div.meters", entries.map(line))];
  const water_kg = estimate.water_removed_kg;
  const perKg = (kwh) => heatForWater((kwh * 3.6) / water_kg);
  return card(
    "energy-card",
    "Energy",
    html(
      "div.stats",
      presentation.heated
        ? stat("Heat so far", heat(heat_kwh))
        : stat("The fan so far", amount(kwh.fan, "kWh")),
      presentation.heated &&
        estimate.water_removed > 0.02 &&
        water_kg > 0 &&
        stat(
          `Per ${massUnit()} of water`,
          perKg(heat_kwh),
          kwh.least != null && `${perKg(kwh.least)} is the least possible`,
        ),
    ),
    side("Came from", sources),
    side("Went to", sinks),
  );
}

function figureCards({ readings, estimate, mode, presentation }) {
  const probes = Object.entries(readings).map(([signal, value]) => [
    readingLabel(signal),
    value == null ? html("span.missing", "No reading") : readingText(signal, value),
  ]);
  const estimates = Object.entries(presentation.figures)
    .filter(([name]) => mode !== "idle" && estimate[name] != null)
    .map(([name, figure]) => [figure.label, figureText(figure, estimate[name])]);
  return [
    probes.length > 0 && card("probes-card", "Probes", rows(probes)),
    estimates.length > 0 && card("estimates-card", "Estimates", rows(estimates)),
  ];
}

const FACTORS = { airflow: "Airflow", heater: "Heat", vent: "Fresh air" };

function learntCard(state, enabled) {
  const { learnt } = state;
  if (!learnt?.runs) return null;
  // One that is still about as doubtful as the nameplate has not been shown by any probe.
  const isShown = ([name]) => name !== "heater" || learnt.heater_sd < 0.23 * learnt.heater;
  const factor = ([name, label]) => [
    learnt.changed.includes(name) ? `${label}, which has changed` : label,
    `${percent(learnt[name])} ± ${number(200 * learnt[`${name}_sd`])}`,
  ];
  return card(
    "learnt-card",
    `Learnt from ${learnt.runs} ${learnt.runs > 1 ? "runs" : "run"}`,
    html("p.note", "Against the site file’s figures. The next run starts from these."),
    rows(Object.entries(FACTORS).filter(isShown).map(factor)),
    !isUnderWay(state) && commandButton("forget", enabled),
  );
}

function eventsCard(events) {
  const line = (event) =>
    html(
      "li",
      { "data-kind": event.kind },
      html("time", moment(event.time)),
      html("span", eventText(event)),
    );
  return card(
    "events-card",
    "Events",
    html("ol.events", { tabindex: 0 }, events.map(line).reverse()),
  );
}

export function details(state, history, enabled) {
  return [
    energyCard(state),
    figureCards(state),
    learntCard(state, enabled),
    history?.events.length > 0 && eventsCard(history.events),
    history?.failed &&
      html(
        "p.missing",
        "The stored run cannot be read just now, so the charts may lack part of it.",
      ),
  ];
}
