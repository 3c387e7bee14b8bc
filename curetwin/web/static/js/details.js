// Below the charts: the energy ledger, every probe, and the run's events.

import { html } from "./dom.js";
import { amount, energy, mass, moment, percent, sentence, temperature, title } from "./format.js";
import { bar, card, rows, stat } from "./parts.js";

const LEDGER = {
  "Came from": { heater: "Heater", fan: "Fan", sun: "Sun", respiration: "Respiration" },
  "Went to": { exhaust: "Exhaust air", structure: "Building", load: "The load" },
};

function energyCard({ energy: kwh, heat_kwh, estimate }) {
  const total = Object.keys(LEDGER["Came from"]).reduce((sum, key) => sum + (kwh[key] ?? 0), 0);
  if (!(total > 0)) return null;
  const line = ([key, label]) =>
    html("div.meter", html("span", label), bar(key, label, kwh[key] / total), html("b", energy(kwh[key])));
  const side = ([heading, labels]) => [
    html("h3", heading),
    html("div.meters", Object.entries(labels).filter(([key]) => kwh[key] > 0).map(line)),
  ];
  const water_kg = estimate.water_removed_kg;
  const perKg = (heat) => amount((heat * 3.6) / water_kg, "MJ", 1);
  return card(
    "energy-card",
    "Energy",
    html(
      "div.stats",
      stat("Heat so far", energy(heat_kwh)),
      estimate.water_removed > 0.02 &&
        water_kg > 0 &&
        stat("Per kg of water", perKg(heat_kwh), kwh.least != null && `${perKg(kwh.least)} is the least possible`),
    ),
    Object.entries(LEDGER).map(side),
  );
}

// The first pattern that fits a signal's name gives its form.
const FORMS = [
  [/bulb|temperature|^water_(in|out)$/, temperature],
  [/humidity$/, (value) => amount(value, "%")],
  [/moisture/, (value) => percent(value, 1)],
  [/flow|rate/, (value) => amount(value, "kg/s", 2)],
  [/weight/, mass],
  [/irradiance/, (value) => amount(value, "W/m²")],
  [/fan_running|emergency/, (value) => (value ? "Yes" : "No")],
  [/ratio/, (value) => amount(value, "kg/kg", 3)],
  [/./, String],
];

function reading([signal, value]) {
  const [, form] = FORMS.find(([pattern]) => pattern.test(signal));
  const label = title(signal).replace(/ db$/, ", dry basis").replace(/ wb$/, ", wet basis");
  return [label, value == null ? html("span.missing", "No reading") : form(value)];
}

function eventsCard(events) {
  const line = ({ time, kind, text }) =>
    html("li", { "data-kind": kind }, html("time", moment(time)), html("span", sentence(text)));
  return card("events-card", "Events", html("ol.events", { tabindex: 0 }, events.map(line).reverse()));
}

export function details(state, history) {
  const readings = Object.entries(state.readings);
  return [
    energyCard(state),
    readings.length > 0 && card("probes-card", "Probes", rows(readings.map(reading))),
    history?.events.length > 0 && eventsCard(history.events),
    history?.failed && html("p.missing", "The stored run cannot be read just now, so the charts may lack part of it."),
  ];
}
