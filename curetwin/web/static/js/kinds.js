// What a state means, given the presentation that its kind of plant has declared.

export const wetBasis = (db) => (db == null ? null : db / (1 + db));

// A gauge reads the whole load (`whole`, with its `sd`) and any one `layer`, as shares.
const GAUGES = {
  water_left: {
    basis: "of what it came in with",
    whole: (e) => (e.water_removed == null ? null : 1 - e.water_removed),
    sd: (e) => e.water_removed_sd,
    layer: (db, e) => (db / e.moisture_db) * (1 - e.water_removed),
  },
  moisture_db: {
    basis: "dry basis",
    whole: (e) => e.moisture_db,
    sd: (e) => e.moisture_db_sd,
    layer: (db) => db,
  },
  moisture_wb: {
    basis: "wet basis",
    whole: (e) => wetBasis(e.moisture_db),
    sd: (e) => (e.moisture_db_sd == null ? null : e.moisture_db_sd / (1 + e.moisture_db) ** 2),
    layer: wetBasis,
  },
};

/** Takes a `Presentation` as curetwin/site/kinds/presentation.py describes it. */
export function readPresentation({ gauge, ...presentation }) {
  const heading = gauge.heading || gauge.label;
  return { ...presentation, gauge: { ...GAUGES[gauge.reads], ...gauge, heading } };
}

export const kindOf = (state) => state.presentation;

/** A run is under way, though perhaps paused. */
export const isUnderWay = (state) => !["idle", "done"].includes(state.mode) && state.stage != null;

/** With no output wired, the heater and vent on screen are only advice. */
export const onlyWatches = (state) => state.drives?.length === 0;

const OUTPUTS = ["heater", "vent", "fan", "spray", "stir", "feed"];

/** A barn has no use for a meter of the spray that it lacks. */
export function outputsOf({ outputs, drives, presentation }, { heated } = presentation) {
  const inUse = (name) => ["heater", "vent", "fan"].includes(name) || outputs[name] > 0;
  const isUnwiredVent = (name) => name === "vent" && !heated && drives?.includes("fan");
  const matters = (name) => drives?.includes(name) || (inUse(name) && !isUnwiredVent(name));
  const exists = (name) => name in outputs && (heated || name !== "heater");
  return OUTPUTS.filter((name) => exists(name) && matters(name));
}

/** Any part of a state may be null; the views would rather have it empty. */
export function withDefaults(state) {
  const { readings, targets, outputs, estimate, energy, alarms, stages } = state;
  const tables = Object.entries({ readings, targets, outputs, estimate, energy });
  return {
    ...state,
    ...Object.fromEntries(tables.map(([name, table]) => [name, table ?? {}])),
    alarms: alarms ?? [],
    stages: stages ?? [],
  };
}
