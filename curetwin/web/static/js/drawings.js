// Each kind of plant in cross-section. The load is painted with the gradient `wetness`, which runs
// over `span` from the first layer to the last: upward, or from left to right.

import { svg } from "./dom.js";

const path = (kind, d, attributes = {}) => svg(`path.${kind}`, { d, ...attributes });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const load = (d, wetness) => path("load", d, { fill: wetness });

function fan(x, y) {
  const blade = (n) =>
    path("blade", "M0 0C-9-6-7-18 1-18S8-7 0 0", { transform: `rotate(${n * 90})` });
  return svg(
    "g",
    { transform: `translate(${x} ${y})` },
    svg("circle.housing", { r: 23 }),
    svg("g.rotor", times(4, blade)),
    svg("circle.hub", { r: 3.5 }),
  );
}

function coil(x, y, heater) {
  const d = `M${x - 18} ${y - 15}h31a5 5 0 0 1 0 10h-26a5 5 0 0 0 0 10h26a5 5 0 0 1 0 10h-31`;
  return [path("coil", d), path("coil.hot", d, { opacity: heater > 0 ? 0.45 + 0.55 * heater : 0 })];
}

/** A louvred cap standing on (x, y), and the moist air that leaves it. */
function roofVent(x, y, vent) {
  const wisps = times(3, (n) => `M${x - 11 + 11 * n} ${y - 25}c-5-5 5-8 0-13s4-6 1-10`).join("");
  return [
    path("wall", `M${x - 14} ${y + 8}v-24h28v24`),
    path("fine", `M${x - 8} ${y - 9}h16M${x - 8} ${y - 4}h16`),
    path("roof", `M${x - 20} ${y - 17}h40`),
    path("steam", wisps, { opacity: vent > 0.01 ? 0.4 + 0.6 * vent : 0 }),
  ];
}

function leaves(top, count, left, wetness) {
  return times(count, (n) => {
    const x = left + n * 21;
    const length = 49 - ((n * 7 + top) % 5);
    const tip = `${x + ((n * 5 + top) % 7) - 3} ${top + length}`;
    const side = (way) => [`${x + way * 15} ${top + 11}`, `${x + way * 12} ${top + 33}`];
    const veins = times(3, (v) => `M${x - 6 + v} ${top + 18 + v * 9}l${6 - v}-6l${6 - v} 6`).join(
      "",
    );
    return [
      load(`M${x} ${top}C${side(1)} ${tip}C${side(-1).reverse()} ${x} ${top}`, wetness),
      path("vein", `M${x} ${top}Q${x} ${top + 30} ${tip}${veins}`),
    ];
  });
}

const barn = ({ heater, vent }, wetness) => [
  roofVent(168, 52, vent),
  path("wall", "M16 330V102L168 52l152 50v228z"),
  path("duct", "M18 328V122h64v178h236v28z"),
  path("air", "M300 120c0-22-60-28-125-28S50 100 50 134v158q0 23 24 23h206q22 0 22-14"),
  path("air", "M130 315q20 0 20-14M206 315q20 0 20-14"),
  path("frame", "M83 124v175"),
  path("mesh", "M83 299h237"),
  times(3, (tier) => [
    svg("g.behind", leaves(129 + tier * 56, 10, 107, wetness)),
    leaves(128 + tier * 56, 11, 97, wetness),
    path("rail", `M85 ${128 + tier * 56}h233`),
  ]),
  fan(50, 172),
  coil(50, 246, heater),
  path("roof", "M5 105 168 51l163 54"),
  path("ground", "M2 332h332"),
];

function kernels(left, top, columns, lines) {
  const kernel = (line, n) => {
    const x = left + n * 13 + (line % 2) * 6;
    return `M${x} ${top + line * 10}q3.5 ${(n + line * 2) % 3 ? 5 : -5} 7 0`;
  };
  return path(
    "vein",
    times(lines, (line) => times(columns, (n) => kernel(line, n)))
      .flat()
      .join(""),
  );
}

const bed = ({ heater, vent, stir }, wetness) => [
  roofVent(210, 52, vent),
  path("wall", "M100 330V104l110-52 110 52v226z"),
  load("M102 296V130q108-14 216 0v166z", wetness),
  kernels(106, 138, 16, 16),
  stir > 0 &&
    path("frame", `M104 112h212M210 112v172m0-150${"c22 6 22 10 0 12s-22 6 0 12".repeat(6)}`),
  path("wall", "M100 330H8V200h62v98h30"),
  path("duct", "M10 328V202h58v98h250v28z"),
  path("air", "M39 176v120q0 19 20 19h216q22 0 22-14M130 315q20 0 20-14M204 315q20 0 20-14"),
  path("air", "M150 116q10-22 46-40M270 116q-10-22-46-40"),
  path("mesh", "M100 298h220"),
  fan(39, 230),
  coil(39, 282, heater),
  path("roof", "M90 108 210 51l120 57"),
  path("ground", "M2 332h332"),
];

const flash = ({ heater }, wetness) => [
  path("wall", "M8 330v-56h124V84q0-40 40-40h66v36h-50q-10 0-10 10v240z"),
  path("duct", "M10 328v-52h166v52z"),
  load("M135 296V84q0-37 37-37h64v30h-48q-13 0-13 13v206z", wetness),
  kernels(139, 90, 2, 21),
  path("air", "M12 302h120q23 0 23-24M268 36V6"),
  path("wall", "M236 36h64v72l-24 92v26h-16v-26l-24-92z"),
  path("fine", "M246 62c50-8 56 22 20 24s-16 26 4 24 18 22-2 26-4 22 4 24"),
  path("wall", "M70 196h44l-12 34h30v18H84v-18z"),
  path("fine", "M268 236v44"),
  path("heap", "M228 330q40-76 80 0z"),
  fan(40, 302),
  coil(98, 302, heater),
  path("ground", "M2 332h332"),
];

const shed = ({ heater, vent }) => [
  roofVent(340, 52, vent),
  path("wall", "M14 236V56h412v180z"),
  path("duct", "M16 234V58h408v176h-46V116H62v118z"),
  path("air", "M380 200q22 0 22-24v-66q0-23-24-23H62q-23 0-23 23v66q0 24 22 24"),
  path("frame", "M62 116h316"),
  fan(270, 87),
  coil(150, 87, heater),
  path("roof", "M5 55h430"),
  path("ground", "M2 238h436"),
];

function kiln(outputs, wetness) {
  const course = (line) =>
    times(8, (n) => `M${70 + n * 38} ${126 + line * 17}h34v11h-34z`).join("");
  return [
    shed(outputs),
    path("rail", times(6, (line) => `M68 ${140 + line * 17}h304`).join("")),
    load(times(6, course).join(""), wetness),
    path("frame", "M96 228v8M220 228v8M344 228v8"),
    outputs.spray > 0 &&
      path("steam", "M104 60v8m-5 6-6 8m11-7v10m5-11 6 8m-26 7-5 7m20-4v9m15-12 5 7"),
  ];
}

function trays(outputs, wetness) {
  const layer = (line) => `M70 ${150 + line * 36}v-12${"q7.5-14 15 0".repeat(20)}v12z`;
  return [
    shed(outputs),
    load(times(3, layer).join(""), wetness),
    path("frame", times(3, (line) => `M66 ${152 + line * 36}h308`).join("")),
  ];
}

/** Stands for every continuous type of the general dryer: feed on the left, product on the right. */
const line = ({ heater, vent }, wetness) => [
  roofVent(320, 96, vent),
  path("wall", "M116 236V100h236v136z"),
  path("duct", "M118 234v-54h232v54z"),
  path(
    "air",
    `M12 208h296q20 0 20-20v-78${times(3, (n) => `M${176 + n * 44} 208q14 0 14-20v-70`).join("")}`,
  ),
  fan(72, 208),
  coil(148, 208, heater),
  path("wall", "M36 76h68l-22 38v22H58v-22z"),
  load(`M58 162v-20${"q8-14 16 0".repeat(20)}v20z`, wetness),
  path("wall", "M58 164h320a7 7 0 0 1 0 14H58a7 7 0 0 1 0-14z"),
  path("mesh", "M60 171h318"),
  path("heap", "M364 236q34-70 68 0z"),
  path("roof", "M114 99h246"),
  path("ground", "M2 238h436"),
];

const UPWARD = { upward: true, span: [294, 126] };
const ACROSS = { upward: false, span: [68, 372] };

export const DRAWINGS = {
  barn: { draw: barn, ...UPWARD },
  bed: { draw: bed, ...UPWARD },
  flash: { draw: flash, upward: true, span: [294, 60] },
  kiln: { draw: kiln, ...ACROSS },
  trays: { draw: trays, ...ACROSS },
  line: { draw: line, ...ACROSS },
};
