// Lays a sweep out for SVG, whose points a keyboard can reach: a curve for one parameter, a heat map for two.

import { highest, INK, lastOf, roundedUp, ticksUpTo } from "./plot.js";

export const SWEEP_AREA = { left: 78, right: 690, top: 16, bottom: 400 };
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/** @param {number} share */
function heat(share) {
  const place = share * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const mix = VIRIDIS[below].map((low, n) => Math.round(low + (VIRIDIS[below + 1][n] - low) * (place - below)));
  return `rgb(${mix})`;
}

/** @param {Sweep} sweep @param {(name: string, value: number) => string} show @param {Format} format */
export function sweepCurve({ axes: [axis], points }, show, format) {
  const { left, right, top, bottom } = SWEEP_AREA;
  const [first, last] = [axis.values[0], lastOf(axis.values)];
  const most = roundedUp(highest(points.flatMap((point) => point.slice(0, 3))));
  const x = (/** @type {number} */ value) => left + 14 + ((value - first) / (last - first || 1)) * (right - left - 28);
  const y = (/** @type {number} */ value) => bottom - (value / most) * (bottom - top);
  const marks = points.map(([centre, low, high, runs], point) => ({
    point,
    runs,
    known: centre !== null,
    x: x(axis.values[point]),
    y: y(centre === null ? most : centre),
    low: y(low === null ? most : low),
    high: y(high === null ? most : high),
    label: `${show(axis.name, axis.values[point])}: ${format(centre)}`,
  })).filter((mark) => mark.runs);
  /** @param {typeof marks} list @param {"y" | "low" | "high"} key */
  const through = (list, key) => list.map((mark) => `${mark.x},${mark[key]}`).join(" ");
  return {
    marks,
    line: through(marks.filter((mark) => mark.known), "y"),
    band: `${through(marks, "high")} ${through([...marks].reverse(), "low")}`,
    across: ticksUpTo(last, 8, first).map((value) => ({ at: x(value), text: show(axis.name, value) })),
    up: ticksUpTo(most, 6).map((value) => ({ at: y(value), text: format(value) })),
  };
}

/** @param {Sweep} sweep @param {(name: string, value: number) => string} show @param {Format} format */
export function sweepMap({ axes: [across, up], points }, show, format) {
  const { left, right, top, bottom } = SWEEP_AREA;
  const [width, height] = [(right - left) / across.values.length, (bottom - top) / up.values.length];
  const known = points.map(([centre]) => centre).filter((centre) => centre !== null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [null, null];
  const cells = points.map(([centre, , , runs], point) => {
    const [column, row] = [Math.floor(point / up.values.length), point % up.values.length];
    const share = (Number(centre) - Number(least)) / (Number(most) - Number(least) || 1);
    return {
      point,
      runs,
      x: left + column * width,
      y: bottom - (row + 1) * height,
      fill: centre === null ? "#e8eaee" : heat(share),
      ink: centre !== null && share < 0.6 ? "#fff" : INK,
      text: runs && width > 44 ? format(centre) : "",
      label: `${show(across.name, across.values[column])}, ${show(up.name, up.values[row])}: ${format(centre)}`,
    };
  });
  /** @param {Sweep["axes"][0]} axis @param {(place: number) => number} at */
  const labelled = ({ name, values }, at) =>
    values.map((value, n) => ({ at: at(n + 0.5), text: n % Math.ceil(values.length / 11) ? "" : show(name, value) }));
  return {
    cells,
    width,
    height,
    scale: [0, 0.25, 0.5, 0.75, 1].map(heat),
    least: format(least),
    most: format(most),
    across: labelled(across, (n) => left + n * width),
    up: labelled(up, (n) => bottom - n * height),
  };
}
