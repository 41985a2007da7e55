// Asks the server for the bands of the series on screen, and settles the period of new cases.

import { highest, lastOf } from "../drawing/plot.js";

const FEWEST_PERIODS = 2;
const FEWEST_WHOLE_UNITS = 10; // for a run to be shown by its own unit of time
const ENOUGH_PERIODS = 30;
const MOST_PERIODS = 400;

export class Bands {
  /** The periods that suit the run's length. @type {Period[]} */
  periods = [];
  /** @type {Period} */
  period = { length: 0, name: "…" };
  own = Object.seal({ asked: "", askedAfter: /** @type {Background | null} */ (null) });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** What to draw under the run. After the settings change there is no band for a while, and its new cases are hidden too. */
  get current() {
    const { background, state } = this.lab;
    const { band, equations } = background;
    const pinned = state.pinned && background.pinned;
    const period = this.period.length;
    const found = background.charted?.period === period ? background.new_cases : null;
    return {
      band,
      equations,
      pinned,
      period,
      newCases: { band: band && found?.band, equations: equations && found?.equations, pinned: pinned && found?.pinned },
      reports: background.reports?.bands,
      pinnedReports: state.pinned && background.pinned_reports?.bands,
    };
  }

  /** @param {Chart[]} charts @param {number} now */
  follow(charts, now) {
    const { own, lab } = this;
    const { background } = lab;
    this.settlePeriod(now);
    const entries = charts.flatMap((chart) => chart.entries).filter(({ hidden }) => !hidden);
    /** @param {boolean} wanted */
    const names = (wanted) => [...new Set(entries.filter(({ isNew }) => isNew === wanted).map(({ name }) => name))];
    /** @type {Charted} */
    const wanted = { counts: names(false), new_cases: names(true), period: names(true).length ? this.period.length : 0 };
    const text = JSON.stringify(wanted);
    const isOnItsWay = text === own.asked && background === own.askedAfter;
    if (!background.charted || isOnItsWay || (text === own.asked && text === JSON.stringify(background.charted))) return;
    Object.assign(own, { asked: text, askedAfter: background });
    lab.connection.ask("chart", wanted);
    lab.connection.ask("poll");
  }

  /** @param {number} now */
  settlePeriod(now) {
    const { background, state, screen } = this.lab;
    const end = highest([state.end, now, lastOf(background.band?.time), lastOf(background.equations?.time)]);
    const isLengthAwaited = !state.end && !background.band && background.busy;
    if (!background.periods || (isLengthAwaited && this.periods.length)) return;
    const few = background.periods.filter(({ length }) => end / length <= MOST_PERIODS + 1e-6);
    const suited = few.filter(({ length }, index) => index === 0 || end / length >= FEWEST_PERIODS);
    const periods = suited.length ? suited : background.periods.slice(-1);
    const period =
      periods.find(({ length }) => length === screen.charts.chosenPeriod) ??
      periods.find(({ length }) => length === 1 && end >= FEWEST_WHOLE_UNITS) ??
      periods.filter(({ length }) => end / length >= ENOUGH_PERIODS).at(-1) ??
      periods[0];
    if (JSON.stringify([periods, period]) === JSON.stringify([this.periods, this.period])) return;
    Object.assign(this, { periods, period });
    screen.redraw(); // since the legends name it
  }
}
