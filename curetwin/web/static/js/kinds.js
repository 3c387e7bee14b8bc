// How each trade speaks of its load.

export const wetBasis = (db) => (db == null ? null : db / (1 + db));

// A gauge reads the whole load (`whole`, with its `sd`) and any one `layer`, as shares.
const WATER_LEFT = {
  label: "Water left",
  basis: "of what it came in with",
  whole: (e) => (e.water_removed == null ? null : 1 - e.water_removed),
  sd: (e) => e.water_removed_sd,
  layer: (db, e) => (db / e.moisture_db) * (1 - e.water_removed),
};
const DRY_BASIS = {
  label: "Moisture",
  basis: "dry basis",
  whole: (e) => e.moisture_db,
  sd: (e) => e.moisture_db_sd,
  layer: (db) => db,
};
const WET_BASIS = {
  label: "Moisture",
  basis: "wet basis",
  whole: (e) => wetBasis(e.moisture_db),
  sd: (e) => (e.moisture_db_sd == null ? null : e.moisture_db_sd / (1 + e.moisture_db) ** 2),
  layer: wetBasis,
};

const BOTH_BULBS = ["dry_bulb", "wet_bulb"];
// Where the air is used once, nothing steers the wet bulb, and the exhaust tells more.
const IN_AND_OUT = ["dry_bulb", "exhaust_dry_bulb"];
const BATCH = {
  gauge: WET_BASIS,
  basis: "moisture_wb",
  air: BOTH_BULBS,
  close_c: 1,
  ends: ["Air in", "Air out"],
  aside: "water_removed_kg",
};
const CONTINUOUS = {
  basis: "moisture_wb",
  continuous: true,
  gauge: { ...WET_BASIS, label: "Product", heading: "Product moisture" },
  air: IN_AND_OUT,
  close_c: 3,
  ends: ["Feed", "Product"],
  aside: "feed_moisture_db",
};

// `aside` is the figure beside the moisture, and `close_c` how near counts as on target.
// `dry_db` only sets where the drawing's colours end.
const KINDS = {
  tobacco: { ...BATCH, name: "Tobacco barn", drawing: "barn", gauge: WATER_LEFT, dry_db: 0.15 },
  kiln: {
    ...BATCH,
    name: "Timber kiln",
    drawing: "kiln",
    gauge: DRY_BASIS,
    basis: "moisture_db",
    aside: "daily_loss",
    dry_db: 0.08,
  },
  bed: {
    ...BATCH,
    name: "Grain bed",
    drawing: "bed",
    air: IN_AND_OUT,
    aside: "wettest_wb",
    dry_db: 0.15,
  },
  flash: { ...CONTINUOUS, name: "Flash dryer", drawing: "flash", dry_db: 0.12 },
};
const CABINET = { ...BATCH, name: "Batch dryer", drawing: "trays", dry_db: 0.15 };
const LINE = { ...CONTINUOUS, name: "Continuous dryer", drawing: "line", dry_db: 0.05 };

export const kindOf = (state) => KINDS[state.kind] ?? (state.load?.load_kg ? CABINET : LINE);

/** A run is under way, though perhaps paused. */
export const isUnderWay = (state) => !["idle", "done"].includes(state.mode) && state.stage != null;

/** With no output wired, the heater and vent on screen are only advice. */
export const onlyWatches = (state) => state.drives?.length === 0;

const OUTPUTS = ["heater", "vent", "fan", "spray", "stir", "feed"];

/** A barn has no use for a meter of the spray that it lacks. */
export function outputsOf({ outputs, drives }) {
  const isUsual = (name) => ["heater", "vent", "fan"].includes(name);
  const matters = (name) => isUsual(name) || drives?.includes(name) || outputs[name] > 0;
  return OUTPUTS.filter((name) => name in outputs && matters(name));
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
