// Draws the curves: the live run over its band, the equations, a pinned band, observations and policy changes.

import { fitted } from "./canvas.js";
import { FAINT_INK, highest, INK, lastOf, Plot, roundedUp } from "./plot.js";

const PINNED_COLOUR = "#6b7280";
const REPRODUCTION_COLOUR = "#0b63a5";
const NEARLY_ALL_OVER = 0.05; // of a period's cases still infected; with more, its Rₜ is drawn hollow

/** A band's column holds the 5th, 50th and 95th percentiles one after another. @param {Numbers} column */
function percentilesOf(column) {
  const count = column.length / 3;
  return [0, 1, 2].map((nth) => column.slice(nth * count, (nth + 1) * count));
}

/**
 * Where the time axis ends: at the run's end, unless something goes beyond it.
 * @param {number | null} end @param {number} longest
 */
const axisEnd = (end, longest) => (end && longest <= end * 1.0001 ? end : roundedUp(longest));

/** The live run's new cases over the interval that an observed count covers. @param {Table} rows @param {number} interval */
function newCases({ time, cases }, interval) {
  let before = -1;
  return Array.from(cases, (total, n) => {
    while (before + 1 < n && time[before + 1] <= time[n] - interval + 1e-9) before++;
    return total - (before < 0 ? 0 : cases[before]);
  });
}

/** @param {HTMLCanvasElement} canvas @param {string[]} names @param {Scene} scene */
export function drawChart(canvas, names, scene) {
  const view = fitted(canvas);
  if (!view) return;
  const { rows, now, band, pinned, equations, model } = scene;
  const observed = names.includes(model.prevalence) ? scene.observed : null;
  const incidence = observed && observed.kind === "new-cases" ? newCases(rows, observed.interval) : null;
  const columns = [rows, band, pinned, equations].flatMap((table) => names.map((name) => table && table[name]));
  const top = roundedUp(Math.max(5, highest(...columns, observed?.values, incidence)));
  const ends = [now.time, ...[band, pinned].map((table) => lastOf(table?.time))];
  const longest = highest(ends, observed?.times, band ? null : equations?.time);
  const plot = new Plot(view, axisEnd(scene.end, longest), top, { x: scene.timeLabel }, scene.format);
  for (const name of names) {
    const { colour } = model.columns[name];
    if (pinned && pinned[name]) plot.band(pinned.time, percentilesOf(pinned[name]), PINNED_COLOUR, [2, 2]);
    if (band && band[name]) plot.band(band.time, percentilesOf(band[name]), colour);
    if (equations && equations[name]) plot.line(equations.time, equations[name], colour, 1.3, [6, 4]);
  }
  markChanges(plot, scene.marks, top);
  for (const name of names) {
    plot.line(rows.time, rows[name], model.columns[name].colour, 2.2);
    plot.dot(now.time, now[name], model.columns[name].colour, 2.8);
  }
  if (incidence) plot.line(rows.time, incidence, INK, 1);
  if (observed) observed.times.forEach((time, n) => plot.dot(time, observed.values[n], INK));
  plot.done();
}

/**
 * What the live run would report, on average, at the data's times that it has reached.
 * @param {Table} rows @param {Reported} reported
 */
function meanReports(rows, { series, kind, times, covers, reporting }) {
  const [clock, counts] = [rows.time, rows[series]];
  if (!counts) return [];
  const levels = (/** @type {number[]} */ moments) => {
    let row = 0;
    return moments.map((time) => {
      while (row + 1 < clock.length && clock[row + 1] <= time) row++;
      if (time < 0) return series === "cases" ? 0 : counts[0];
      if (row + 1 === clock.length) return counts[row];
      return counts[row] + ((counts[row + 1] - counts[row]) * (time - clock[row])) / (clock[row + 1] - clock[row]);
    });
  };
  const ends = Array.from(times).filter((time) => time <= lastOf(clock) + 1e-9);
  const began = levels(ends.map((time, n) => time - covers[n]));
  return levels(ends).map((level, n) => (ends[n] < 0 ? 0 : reporting * (level - (kind === "new-cases" ? began[n] : 0))));
}

/**
 * A fit's data, over the band of the reports of its runs.
 * @param {HTMLCanvasElement} canvas @param {Reported | undefined} reported @param {Table | undefined} bands @param {Scene} scene
 */
export function drawReports(canvas, reported, bands, scene) {
  const view = fitted(canvas);
  if (!view || !reported) return;
  const { series, times, values } = reported;
  const { colour } = scene.model.columns[series];
  const means = meanReports(scene.rows, reported);
  const band = bands && bands[series] && bands[series].length === 3 * times.length ? bands[series] : null;
  const top = roundedUp(Math.max(5, highest(values, means, band)));
  const plot = new Plot(view, axisEnd(scene.end, lastOf(times)), top, { x: scene.timeLabel }, scene.format);
  if (band) plot.band(times, percentilesOf(band), colour);
  if (means.length) plot.line(times.slice(0, means.length), means, colour, 2.2);
  times.forEach((time, n) => plot.dot(time, values[n], INK));
  plot.done();
}

/**
 * The data, under the band of a fit as it stands.
 * @param {HTMLCanvasElement} canvas @param {Lab["fitter"]["picture"]} picture @param {Format} format
 */
export function drawFit(canvas, picture, format) {
  const view = fitted(canvas);
  if (!view || !picture) return;
  const { times, values, band, colour, timeLabel } = picture;
  // By the data alone, so that the band is seen to close on them.
  const top = roundedUp(Math.max(5, 1.4 * highest(values)));
  const plot = new Plot(view, Math.max(lastOf(times), times[0] + 1e-9), top, { x: timeLabel }, format, Math.min(0, times[0]));
  if (band) plot.band(times, percentilesOf(band), colour);
  times.forEach((time, n) => plot.dot(time, values[n], INK));
  plot.done();
}

/** @param {HTMLCanvasElement} canvas @param {Transmission["reproduction"] | undefined} reproduction @param {Scene} scene */
export function drawReproduction(canvas, reproduction, scene) {
  const view = fitted(canvas);
  if (!view || !reproduction) return;
  const { times, means, ongoing } = reproduction;
  const [right, top] = [roundedUp(lastOf(times)), roundedUp(Math.max(2, highest(means)))];
  const plot = new Plot(view, right, top, { x: scene.timeLabel }, scene.format);
  plot.line([0, right], [1, 1], FAINT_INK, 1, [6, 4]);
  markChanges(plot, scene.marks, top);
  plot.line(times, means, REPRODUCTION_COLOUR + "70", 1.3);
  times.forEach((time, n) => plot[ongoing[n] > NEARLY_ALL_OVER ? "ring" : "dot"](time, means[n], REPRODUCTION_COLOUR));
  plot.done();
}

/** @param {HTMLCanvasElement} canvas @param {Table} rows @param {Scene} scene */
export function drawPlaceChart(canvas, rows, { model, marks, format, end, timeLabel }) {
  const now = Object.fromEntries(Object.entries(rows).map(([name, values]) => [name, lastOf(values)]));
  drawChart(canvas, model.states, { model, rows, now, marks, format, end, timeLabel });
}

/**
 * A drag leaves many changes close together; only the last of them gets a label.
 * @param {Plot} plot @param {Scene["marks"]} marks @param {number} top
 */
function markChanges(plot, marks, top) {
  const { context, area } = plot;
  let row = 0;
  marks.forEach(({ time, label }, n) => {
    const x = plot.x(time);
    const next = marks[n + 1];
    if (next && plot.x(next.time) - x < 6) return;
    plot.line([time, time], [0, top], FAINT_INK, 1, [2, 3]);
    if (next && plot.x(next.time) - x < 30) return;
    const onTheLeft = x + context.measureText(label).width + 4 > area.left + area.width;
    Object.assign(context, { fillStyle: INK, textAlign: onTheLeft ? "right" : "left" });
    context.fillText(label, x + (onTheLeft ? -4 : 4), area.top + 8 + 13 * (row++ % 3));
  });
}

/** @param {HTMLCanvasElement} canvas @param {Scene} scene */
export function drawPhasePlane(canvas, scene) {
  const view = fitted(canvas);
  const { rows, now, equations, model } = scene;
  if (!view || !model.phase_plane) return;
  const [x, y] = model.phase_plane;
  const [right, top] = [x, y].map((name) => roundedUp(Math.max(5, highest(rows[name], equations && equations[name]))));
  const plot = new Plot(view, right, top, { x: model.columns[x].label, y: model.columns[y].label }, scene.format);
  if (equations) plot.line(equations[x], equations[y], FAINT_INK, 1.3, [6, 4]);
  plot.line(rows[x], rows[y], model.columns[y].colour, 1.6);
  plot.dot(now[x], now[y], INK, 4);
  plot.done();
}
