// The name and form of each reading, and of each of the twin's figures.

import {
  age,
  amount,
  fromKg,
  inPercent,
  mass,
  massUnit,
  number,
  percent,
  temperature,
  title,
} from "./format.js";
import { wetBasis } from "./kinds.js";

const moisture = (share) => percent(share, 1);
const hourly = (kg_s) => amount(fromKg(kg_s * 3600), `${massUnit()}/h`);

// The first pattern that fits a signal's name gives its form.
const READINGS = [
  [/bulb|temperature|^water_(in|out)$/, temperature],
  [/humidity$/, (value) => amount(value, "%")],
  [/moisture/, moisture],
  [/feed_rate/, hourly],
  [/flow/, (value) => amount(value, "kg/s", 2)],
  [/weight/, mass],
  [/irradiance/, (value) => amount(value, "W/m²")],
  [/fan_running|emergency|stirring/, (value) => (value ? "Yes" : "No")],
  [/./, (value) => number(value, 3)],
];

export const readingLabel = (signal) =>
  title(signal).replace(/ db$/, ", dry basis").replace(/ wb$/, ", wet basis");
export const readingText = (signal, value) =>
  READINGS.find(([pattern]) => pattern.test(signal))[1](value);

/** A kind shows those that its estimate has. */
export const FIGURES = {
  water_removed_kg: { label: "Water removed", form: mass },
  weight: { label: "Weight", form: mass },
  moisture_db: { label: "Moisture, dry basis", form: moisture },
  wettest_db: { label: "Wettest part, dry basis", form: moisture },
  wettest_wb: { label: "Wettest layer", form: moisture },
  equilibrium_db: { label: "Equilibrium moisture", form: moisture },
  daily_loss: { label: "Loss a day", form: (share) => amount(inPercent(share), "points", 1) },
  feed_moisture_db: { label: "Feed moisture", form: (db) => moisture(wetBasis(db)) },
  feed_rate: { label: "Dry matter fed", form: hourly },
  residence_s: { label: "Time in the dryer", form: age },
  load_temperature: { label: "Load temperature", form: temperature },
  hottest_temperature: { label: "Hottest layer", form: temperature },
  pressure_drop_pa: { label: "Pressure drop", form: (pa) => amount(pa, "Pa") },
};
