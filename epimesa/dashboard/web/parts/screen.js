// What is drawn at each frame, past Vue: the world, the counters and the curves.

import { drawChart, drawFit, drawPhasePlane, drawPlaceChart, drawReports, drawReproduction } from "../drawing/charts.js";
import { PlaceMap } from "../drawing/map.js";
import { MOST_RINGS, World } from "../drawing/world.js";

const MILLISECONDS_BETWEEN_CURVES = 100; // during a run; they cost more than the world, and move less

export class Screen {
  phasePlane = false;
  note = "";
  place = ""; // the id of the one whose curves are shown
  placeText = "";
  quarantineMark = "ring";
  own = Object.seal({
    rows: /** @type {Record<string, number[]>} */ ({}),
    frame: /** @type {Frame | null} */ (null),
    world: /** @type {World | null} */ (null),
    map: /** @type {PlaceMap | null} */ (null),
    drawing: false,
    curvesAt: 0,
    resizes: new ResizeObserver(() => this.redraw()),
  });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  get counters() {
    const { model, state } = this.lab;
    return [...new Set([...state.series, model.headline])].filter((name) => !model.columns[name].detail);
  }

  get charts() {
    const { model, state } = this.lab;
    return model.charts.map(({ title, columns }) => ({ title, names: columns.filter((name) => state.series.includes(name)) }));
  }

  /** @param {Answer} answer */
  restart({ network, frame }) {
    const { lab, own } = this;
    const { model, t } = lab;
    Object.assign(own, { rows: {}, world: null, map: null });
    if (network && "ids" in network) {
      own.map = new PlaceMap(network);
      this.note = network.by_trade ? t("With no coordinates, the places are laid out by their trade.") : "";
    } else if (frame && frame.world.kind !== "places") {
      const { kind, size, states } = frame.world;
      own.world = new World(model.states.map((name) => model.columns[name].colour), network ?? null);
      this.quarantineMark = kind === "grid" || states.length > MOST_RINGS ? "solid" : "ring";
      this.note = network && !network.complete ? t("A sample of the links is drawn.") : "";
      if (kind !== "grid" && states.length < size) {
        this.note = t("{shown} of {size} are drawn.", { shown: lab.number(states.length), size: lab.number(size) });
      }
    }
  }

  /** @param {Frame} frame */
  takeFrame(frame) {
    const { own } = this;
    for (const [name, values] of Object.entries(frame.rows)) {
      const column = (own.rows[name] ??= []);
      for (const value of values) column.push(value);
    }
    own.frame = frame;
    const region = frame.world.kind === "places" ? frame.world : null;
    if (region?.more_moves) this.note = this.lab.t("Up to 400 of a step's moves are drawn, those with infection first.");
    const place = region?.watched && own.map ? own.map.ids[region.watched.index] : "";
    if (place !== this.place) Object.assign(this, { place, placeText: place });
  }

  /** Vue will have updated the page by then. */
  redraw() {
    const { own, lab } = this;
    if (own.drawing) return;
    own.drawing = true;
    requestAnimationFrame(() => {
      own.drawing = false;
      if (lab.state && own.frame) this.draw(own.frame);
    });
  }

  /** @param {string} name @returns {HTMLCanvasElement[]} */
  canvases(name) {
    return [...this.lab.$el.querySelectorAll("canvas")].filter((canvas) => canvas.dataset.shows === name);
  }

  /** @param {Frame} frame */
  draw(frame) {
    const { lab, own } = this;
    const [{ world, now }, [canvas]] = [frame, this.canvases("world")];
    if (world.kind === "places") own.map?.draw(canvas, world);
    else own.world?.draw(canvas, world);
    for (const element of lab.$el.querySelectorAll("b")) {
      const { name } = element.dataset;
      if (!name) continue;
      const isRough = name === "time" && lab.state.steps_per_row > 1;
      element.textContent = lab.number(isRough ? Math.floor(now.time * 10) / 10 : now[name]);
      if (name === "time") element.dataset.step = String(frame.step);
    }
    if (lab.runner.running && performance.now() - own.curvesAt < MILLISECONDS_BETWEEN_CURVES) return;
    own.curvesAt = performance.now();
    this.drawCurves(frame);
  }

  /** @param {Frame} frame */
  drawCurves({ world, now }) {
    const { lab } = this;
    const { model, state, behind, controls, infections, fitter } = lab;
    /** @param {Values} values */
    const label = (values) => Object.entries(values).map(([name, value]) => controls.setting(name, value)).join(", ");
    /** @type {Scene} */
    const scene = {
      model,
      now,
      rows: this.own.rows,
      marks: state.changes.map(({ time, values }) => ({ time, label: label(values) })),
      format: lab.number,
      end: state.end,
      timeLabel: state.time_label,
      band: behind.band,
      pinned: state.pinned && behind.pinned,
      equations: behind.equations,
      observed: state.reported.length ? null : state.observed, // which a fit may have moved in time
    };
    const watched = world.kind === "places" && world.watched;
    if (watched) drawPlaceChart(this.canvases("place")[0], watched.rows, scene);
    this.canvases("reports").forEach((canvas, nth) => drawReports(canvas, state.reported[nth], behind.reports?.bands, scene));
    const { charts } = this;
    this.canvases("chart").forEach((canvas, nth) =>
      this.phasePlane && nth === 1 ? drawPhasePlane(canvas, scene) : drawChart(canvas, charts[nth].names, scene),
    );
    for (const canvas of this.canvases("groups")) drawChart(canvas, infections.byGroup, scene);
    for (const canvas of this.canvases("reproduction")) drawReproduction(canvas, infections.found?.reproduction, scene);
    for (const canvas of this.canvases("fit")) drawFit(canvas, fitter.picture, lab.number);
  }

  /** @param {MouseEvent} event */
  idAt({ offsetX, offsetY }) {
    const { map, frame } = this.own;
    return map && frame?.world.kind === "places" ? map.idAt(offsetX, offsetY, frame.world.radii) : "";
  }

  /** @param {string} name */
  watchPlace(name) {
    if (this.lab.model.has_places) this.lab.connection.slowly("place", { name });
  }
}
