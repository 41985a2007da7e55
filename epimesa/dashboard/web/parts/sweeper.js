// The Sweep tab.

import { sweepCurve, sweepMap } from "../drawing/sweep.js";

const COUNT = /** @type {const} */ ({ kind: "int", share: false });

export class Sweeper {
  /** @type {{name: string, low: string, high: string, points: string}[]} */
  axes = [];
  outcome = "";
  runs = "20";
  own = Object.seal({
    watched: /** @type {Record<number, number>} */ ({}),
    drawn: /** @type {{sweep: Sweep, language: Language, picture: object} | null} */ (null),
  });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  takeModel() {
    const { model, controls } = this.lab;
    // The second control is usually a policy. If there are only two, it is the population, so the first is taken.
    const [first = controls.numeric[0], second, third] = controls.numeric.filter(({ front }) => front);
    this.chooseAxis(0, (third ? second : first)?.name ?? "");
    this.chooseAxis(1, "");
    this.outcome = model.headline;
  }

  /** @param {number} index @param {string} name */
  chooseAxis(index, name) {
    const { controls } = this.lab;
    this.axes.splice(index, 1, { name, ...controls.rangeOf(controls.named(name)), points: index ? "6" : "11" });
  }

  /** The markup reads it for every point, so it is laid out once. */
  get picture() {
    const { own, lab } = this;
    const { sweep } = lab.background;
    const { language } = lab.words;
    if (sweep && (own.drawn?.sweep !== sweep || own.drawn.language !== language)) {
      const picture = (sweep.axes.length > 1 ? sweepMap : sweepCurve)(sweep, lab.controls.show.bind(lab.controls), lab.number);
      own.drawn = { sweep, language, picture };
    }
    return own.drawn?.picture;
  }

  get label() {
    const { background: { sweep }, model, t } = this.lab;
    return sweep ? `${model.columns[sweep.outcome].label} (${sweep.centre === "mean" ? t("mean") : t("median")})` : "";
  }

  get isBusy() {
    return !!this.lab.background.sweep?.busy;
  }

  /** @param {MouseEvent} event */
  async press({ detail }) {
    if (detail > 1) return; // the second click of a double one would undo the first
    await (this.isBusy ? this.lab.connection.ask("cancel_sweep") : this.start());
  }

  async start() {
    const { controls, connection, words } = this.lab;
    await controls.sent();
    const request = words.unlessAmbiguous(() => ({
      axes: this.axes.filter(({ name }) => name).map(({ name, low, high, points }) => {
        const control = controls.named(name);
        return { name, points: words.untyped(COUNT, points), low: words.untyped(control, low), high: words.untyped(control, high) };
      }),
      outcome: this.outcome,
      runs: words.untyped(COUNT, this.runs),
    }));
    if (!request) return;
    this.own.watched = {};
    await connection.askAndWait("sweep", request);
  }

  /** Plays one of a point's runs. Each click shows the next. @param {{point: number, runs: number}} mark */
  async watch({ point, runs }) {
    const { lab, own } = this;
    const replicate = (own.watched[point] ?? 0) % Math.max(runs, 1);
    own.watched[point] = replicate + 1;
    if ((await lab.runner.restartWith("watch", { point, replicate })).error) return;
    lab.tab = "world";
    lab.runner.play();
  }
}
