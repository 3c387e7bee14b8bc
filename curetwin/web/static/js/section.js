// The cross-section: the plant, its load coloured by wetness, and a bar beside each layer.

import { html, svg } from "./dom.js";
import { DRAWINGS } from "./drawings.js";
import { number, percent } from "./format.js";
import { kindOf } from "./kinds.js";

const MAX_LABELS = 5;
// No green, which a grower would take for the colour of the leaf. No probe sees that.
const DRY_TO_WET = [
  [200, 112, 20],
  [240, 172, 60],
  [250, 222, 146],
  [150, 204, 232],
  [66, 148, 204],
  [18, 92, 158],
];

function colour(wetness) {
  const position = Math.min(Math.max(wetness || 0, 0), 1) * (DRY_TO_WET.length - 1);
  const index = Math.min(Math.floor(position), DRY_TO_WET.length - 2);
  const [from, to] = DRY_TO_WET.slice(index);
  return `rgb(${from.map((start, n) => Math.round(start + (to[n] - start) * (position - index)))})`;
}

function layersOf(state) {
  const { estimate, mode } = state;
  const layers_db = estimate.layers_db ?? [];
  if (mode === "idle" || !layers_db.length || layers_db.includes(null)) return [];
  const { gauge, dry_db } = kindOf(state);
  const first_db = estimate.moisture_db / (1 - estimate.water_removed);
  const wet_db = Math.max(first_db || 0, ...layers_db, 1e-6);
  const floor_db = Math.min(dry_db, wet_db / 2);
  return layers_db.map((db) => ({
    colour: colour((db - floor_db) / (wet_db - floor_db)),
    length: gauge.layer(db, estimate) / gauge.layer(wet_db, estimate) || 0,
    share: gauge.layer(db, estimate),
  }));
}

function gradient(id, layers, { upward, span: [from, to] }) {
  const ends = upward ? { x1: 0, x2: 0, y1: from, y2: to } : { x1: from, x2: to, y1: 0, y2: 0 };
  const stop = (layer, n) =>
    svg("stop", { offset: (n + 0.5) / layers.length, "stop-color": layer.colour });
  return svg("linearGradient", { id, gradientUnits: "userSpaceOnUse", ...ends }, layers.map(stop));
}

function profile(layers, { upward, span: [from, to] }) {
  const step = (to - from) / layers.length;
  const thickness = Math.min(Math.abs(step) * 0.74, 24);
  const gaps = Math.min(MAX_LABELS, layers.length) - 1 || 1;
  const labelled = Array.from({ length: gaps + 1 }, (_, n) => Math.round((n * (layers.length - 1)) / gaps));
  const digits = layers.every((layer) => layer.share < 0.3) ? 1 : 0;
  return layers.map((layer, n) => {
    const middle = from + (n + 0.5) * step;
    const edge = middle - thickness / 2;
    const box = (length) =>
      upward
        ? { x: 334, y: edge, width: length * 44, height: thickness, rx: 3 }
        : { x: edge, y: 294 - length * 44, width: thickness, height: length * 44, rx: 3 };
    const label = upward
      ? svg("text", { x: 455, y: middle + 7, "text-anchor": "end" }, percent(layer.share, digits))
      : svg("text", { x: middle, y: 314, "text-anchor": "middle" }, number(layer.share * 100, digits));
    return [
      svg("rect.track", box(1)),
      svg("rect", { ...box(Math.max(layer.length, 0.03)), fill: layer.colour }),
      labelled.includes(n) && label,
    ];
  });
}

function captions({ upward, span: [from, to] }) {
  const places = upward
    ? [[340, from + 26], [340, to - 14]]
    : [[from - 60, 278], [to + 8, 278]];
  const caption = ([x, y], n) => svg("text.caption", { x, y }, n ? "Air out" : "Air in");
  return [places.map(caption), !upward && svg("text", { x: to + 8, y: 314 }, "%")];
}

/** `id` must be unique in the page. A thumbnail has the plant alone. */
export function crossSection(state, id, { thumbnail = false } = {}) {
  const drawing = DRAWINGS[state.kind] ?? DRAWINGS.dryer;
  const layers = layersOf(state);
  const loaded = layers.length > 0;
  const measured = loaded && !thumbnail;
  const [width, height] = drawing.upward ? [measured ? 456 : 336, 336] : [440, measured ? 322 : 242];
  const shares = layers.map((layer) => percent(layer.share)).join(", ");
  return svg(
    "svg.drawing",
    {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": loaded ? `${kindOf(state).gauge.label}, from the air's entry: ${shares}` : "No load",
      "data-loaded": loaded,
      "data-blowing": state.outputs.fan > 0,
      "data-moving": !thumbnail,
    },
    gradient(id, layers, drawing),
    svg("g", drawing.draw(state.outputs, loaded ? `url(#${id})` : "none")),
    measured && svg("g.profile", profile(layers, drawing), captions(drawing)),
  );
}

export const colourKey = () =>
  html(
    "span.key",
    "Wet",
    svg(
      "svg",
      { viewBox: "0 0 80 10", "aria-hidden": "true" },
      Array.from({ length: 8 }, (_, n) =>
        svg("rect", { x: n * 10, width: 9, height: 10, rx: 2, fill: colour(1 - n / 7) }),
      ),
    ),
    "Dry",
  );
