// Draws the curves: the live run over its band, the equations, a pinned band, observations and policy changes.

const INK = "#1d2330";
const FAINT_INK = "#5b6472";
const PINNED_COLOUR = "#6b7280";

function ticksUpTo(top, count, bottom = 0) {
  const rough = (top - bottom) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const ticks = [];
  for (let nth = Math.ceil(bottom / step - 1e-9); nth * step <= top * 1.0001; nth++) ticks.push(nth * step);
  return ticks;
}

// A little above `value`, in coarse steps, so that an axis does not creep while a curve grows.
function roundedUp(value) {
  if (!(value > 0)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((multiple) => multiple * power >= value * 0.9999);
}

function highest(...lists) {
  let top = 0;
  for (const list of lists) for (let n = 0; list && n < list.length; n++) if (list[n] > top) top = list[n];
  return top;
}

const lastOf = (list) => (list && list.length ? list[list.length - 1] : 0);

// A band's column holds the 5th, 50th and 95th percentiles one after another.
function percentilesOf(band, name) {
  if (!band || !band[name]) return null;
  const count = band.time.length;
  return [0, 1, 2].map((nth) => band[name].subarray(nth * count, (nth + 1) * count));
}

class Plot {
  constructor(view, right, top, labels, format) {
    const context = (this.context = view.context);
    context.font = "11px system-ui, sans-serif";
    const marks = ticksUpTo(top, view.height > 190 ? 5 : 3);
    const left = 10 + Math.max(...marks.map((mark) => context.measureText(format(mark)).width)) + (labels.y ? 14 : 0);
    const area = (this.area = { left, top: 8, width: view.width - left - 16, height: view.height - 40 });
    this.x = (value) => area.left + (value / right) * area.width;
    this.y = (value) => area.top + (1 - value / top) * area.height;
    Object.assign(context, { fillStyle: FAINT_INK, textAlign: "right", textBaseline: "middle" });
    for (const mark of marks) {
      this.line([0, right], [mark, mark], mark ? "#e8eaee" : "#aab0bb", 1);
      context.fillText(format(mark), left - 5, this.y(mark));
    }
    context.textAlign = "center";
    for (const mark of ticksUpTo(right, 6)) context.fillText(format(mark), this.x(mark), this.y(0) + 11);
    context.fillText(labels.x, left + area.width / 2, view.height - 7);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(labels.y || "", -area.top - area.height / 2, 7);
    context.restore();
    context.save();
    context.beginPath();
    context.rect(left - 4, 0, area.width + 8, area.height + 12);
    context.clip();
  }

  trace(xs, ys) {
    const stride = Math.ceil(xs.length / 1500);
    for (let n = 0; n < xs.length; n += stride) this.context.lineTo(this.x(xs[n]), this.y(ys[n]));
    this.context.lineTo(this.x(lastOf(xs)), this.y(lastOf(ys)));
  }

  line(xs, ys, colour, width, dashes = []) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    this.context.setLineDash(dashes);
    this.context.beginPath();
    this.trace(xs, ys);
    this.context.stroke();
  }

  band(times, [low, median, high], colour, dashes) {
    this.context.beginPath();
    this.trace(times, high);
    this.trace(times.slice().reverse(), low.slice().reverse());
    this.context.fillStyle = colour + "30";
    this.context.fill();
    this.line(times, median, colour + "a0", 1, dashes);
  }

  dot(x, y, colour, radius = 3) {
    this.context.fillStyle = colour;
    this.context.beginPath();
    this.context.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.context.fill();
  }

  done() {
    this.context.restore();
  }
}

// The live run's new cases over the interval that an observed count covers.
function newCases({ time, cases }, interval) {
  let before = -1;
  return cases.map((total, n) => {
    while (before + 1 < n && time[before + 1] <= time[n] - interval + 1e-9) before++;
    return total - (before < 0 ? 0 : cases[before]);
  });
}

function drawChart(canvas, names, scene) {
  const view = fitted(canvas);
  if (!view) return;
  const { rows, now, band, pinned, equations, model } = scene;
  const observed = names.includes(model.prevalence) && scene.observed;
  const incidence = observed && observed.kind === "new-cases" ? newCases(rows, observed.interval) : null;
  const columns = [rows, band, pinned, equations].flatMap((table) => names.map((name) => table && table[name]));
  const top = roundedUp(Math.max(5, highest(...columns, observed && observed.values, incidence)));
  const ends = [now.time, ...[band, pinned].map((table) => table && lastOf(table.time))];
  const longest = highest(ends, observed && observed.times, !band && equations && equations.time);
  const right = scene.end && longest <= scene.end * 1.0001 ? scene.end : roundedUp(longest);
  const plot = new Plot(view, right, top, { x: scene.timeLabel }, scene.format);
  for (const name of names) {
    const { colour } = model.columns[name];
    if (pinned && pinned[name]) plot.band(pinned.time, percentilesOf(pinned, name), PINNED_COLOUR, [2, 2]);
    if (band && band[name]) plot.band(band.time, percentilesOf(band, name), colour);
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

// What the live run would report, on average, at the data's times that it has reached.
function meanReports(rows, { series, kind, times, covers, reporting }) {
  const [clock, counts] = [rows.time, rows[series]];
  if (!counts) return [];
  const levels = (moments) => {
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

// A fit's data, over the band of the reports of its runs.
function drawReports(canvas, reported, bands, scene) {
  const view = fitted(canvas);
  if (!view) return;
  const { series, times, values } = reported;
  const { colour } = scene.model.columns[series];
  const means = meanReports(scene.rows, reported);
  const band = bands && bands[series] && bands[series].length === 3 * times.length ? bands[series] : null;
  const top = roundedUp(Math.max(5, highest(values, means, band)));
  const right = scene.end && lastOf(times) <= scene.end * 1.0001 ? scene.end : roundedUp(lastOf(times));
  const plot = new Plot(view, right, top, { x: scene.timeLabel }, scene.format);
  if (band) plot.band(times, percentilesOf({ time: times, band }, "band"), colour);
  if (means.length) plot.line(times.slice(0, means.length), means, colour, 2.2);
  times.forEach((time, n) => plot.dot(time, values[n], INK));
  plot.done();
}

function drawPlaceChart(canvas, rows, { model, marks, format, end, timeLabel }) {
  const now = Object.fromEntries(Object.entries(rows).map(([name, values]) => [name, lastOf(values)]));
  drawChart(canvas, model.states, { model, rows, now, marks, format, end, timeLabel });
}

// A drag leaves many changes close together; only the last of them gets a label.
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

function drawPhasePlane(canvas, scene) {
  const view = fitted(canvas);
  if (!view) return;
  const { rows, now, equations, model } = scene;
  const [x, y] = model.phase_plane;
  const [right, top] = [x, y].map((name) => roundedUp(Math.max(5, highest(rows[name], equations && equations[name]))));
  const plot = new Plot(view, right, top, { x: model.columns[x].label, y: model.columns[y].label }, scene.format);
  if (equations) plot.line(equations[x], equations[y], FAINT_INK, 1.3, [6, 4]);
  plot.line(rows[x], rows[y], model.columns[y].colour, 1.6);
  plot.dot(now[x], now[y], INK, 4);
  plot.done();
}
