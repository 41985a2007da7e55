// Lays a sweep out for SVG, whose points a keyboard can reach: a curve for one parameter, a heat map for two.
// Positions are percentages of the plotting area, so that it fills any box while its text keeps its size.

import { highest, INK, lastOf, roundedUp, ticksUpTo } from "./plot.js";

const MARGIN = 3; // percent, so that the first and last points stand clear of the edges
const LETTER_PIXELS = 7;
const GAP_PIXELS = 6;
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/** The width that so many texts need, side by side. @param {string[]} texts @param {number} count */
const roomFor = (texts, count) => count * (LETTER_PIXELS * highest(texts.map(({ length }) => length)) + GAP_PIXELS);

/**
 * Each tick says how wide the plot must be to show it. Every fourth is always shown.
 * @param {{at: number, text: string}[]} ticks
 */
function thinned(ticks) {
  const room = roomFor(ticks.map(({ text }) => text), ticks.length);
  return ticks.map((tick, index) => ({ ...tick, needs: index % 2 ? room : index % 4 ? room / 2 : 0 }));
}

/** @param {number} share */
function heat(share) {
  const position = share * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(position), VIRIDIS.length - 2);
  const mix = VIRIDIS[below].map((low, n) => Math.round(low + (VIRIDIS[below + 1][n] - low) * (position - below)));
  return `rgb(${mix})`;
}

/** @param {Sweep} sweep @param {(name: string, value: number) => string} show @param {Format} format */
export function sweepCurve({ axes: [axis], points }, show, format) {
  const [first, last] = [axis.values[0], lastOf(axis.values)];
  const most = roundedUp(highest(points.flatMap((point) => point.slice(0, 3))));
  const x = (/** @type {number} */ value) => MARGIN + ((value - first) / (last - first || 1)) * (100 - 2 * MARGIN);
  const y = (/** @type {number} */ value) => 100 * (1 - value / most);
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
    across: thinned(ticksUpTo(last, 8, first).map((value) => ({ at: x(value), text: show(axis.name, value) }))),
    up: ticksUpTo(most, 6).map((value) => ({ at: y(value), text: format(value) })),
  };
}

/** @param {Sweep} sweep @param {(name: string, value: number) => string} show @param {Format} format */
export function sweepMap({ axes: [across, up], points }, show, format) {
  const [width, height] = [100 / across.values.length, 100 / up.values.length];
  const known = points.map(([centre]) => centre).filter((centre) => centre !== null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [null, null];
  const cells = points.map(([centre, , , runs], point) => {
    const [column, row] = [Math.floor(point / up.values.length), point % up.values.length];
    const share = (Number(centre) - Number(least)) / (Number(most) - Number(least) || 1);
    return {
      point,
      runs,
      x: column * width,
      y: 100 - (row + 1) * height,
      fill: centre === null ? "#e8eaee" : heat(share),
      ink: centre !== null && share < 0.6 ? "#fff" : INK,
      text: runs ? format(centre) : "",
      label: `${show(across.name, across.values[column])}, ${show(up.name, up.values[row])}: ${format(centre)}`,
    };
  });
  /** @param {Sweep["axes"][0]} axis @param {(position: number) => number} at */
  const labelled = ({ name, values }, at) =>
    values.map((value, n) => ({ at: at(n + 0.5), text: show(name, value) })).filter((_, n) => n % Math.ceil(values.length / 11) === 0);
  return {
    cells,
    width,
    height,
    needs: roomFor(cells.map(({ text }) => text), across.values.length),
    scale: [0, 0.25, 0.5, 0.75, 1].map(heat),
    least: format(least),
    most: format(most),
    across: thinned(labelled(across, (n) => n * width)),
    up: labelled(up, (n) => 100 - n * height),
  };
}
