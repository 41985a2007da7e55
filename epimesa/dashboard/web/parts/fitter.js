// The Fit tab: what is free and between what ends, and how the fit is going.

/** @typedef {Pick<Control, "name" | "label" | "kind" | "share">} Freeable */

const SHARE = /** @type {const} */ ({ kind: "float", share: true });
/** @type {Record<string, [low: string, high: string]>} */
const OWN_RANGES = { "fit.reporting": ["5", "100"], "fit.dispersion": ["1", "100"], "fit.introduction": ["-30", "0"] };

export class Fitter {
  /** @type {{name: string, low: string, high: string}[]} */
  free = [];
  observe = "";
  reporting = "100";
  method = "auto";

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** What was chosen outlasts an edit of the model, as far as it can. */
  takeModel() {
    const { model, controls } = this.lab;
    const names = this.freeable.map(({ name }) => name);
    this.free = this.free.filter(({ name }) => model.file && names.includes(name));
    const first = controls.numeric.find(({ front, name }) => front && name !== "population");
    if (!this.free.length && first) this.add(first.name);
    if (!model.series.includes(this.observe)) this.observe = "";
  }

  /** @returns {Freeable[]} */
  get freeable() {
    const { controls, t } = this.lab;
    return [
      ...controls.numeric.filter(({ name }) => !["duration", "dt"].includes(name)),
      { name: "fit.reporting", label: t("Share reported"), ...SHARE },
      { name: "fit.dispersion", label: t("Dispersion of reports"), kind: "float", share: false },
      { name: "fit.introduction", label: t("Time of introduction"), kind: "float", share: false },
    ];
  }

  get fixed() {
    return this.freeable.filter((one) => !this.isFree(one.name));
  }

  /** @param {string} name */
  isFree(name) {
    return this.free.some((one) => one.name === name);
  }

  /** @param {string} name @returns {Freeable} */
  named(name) {
    return this.freeable.find((one) => one.name === name) ?? { name, label: name === "fit.r0" ? "R₀" : name, kind: "float", share: false };
  }

  /** @param {string} name */
  add(name) {
    const { controls } = this.lab;
    const own = OWN_RANGES[name];
    this.free.push({ name, ...(own ? { low: own[0], high: own[1] } : controls.rangeOf(controls.named(name))) });
  }

  /** @param {string} name @param {number | string} value */
  show(name, value) {
    const { number } = this.lab;
    return this.named(name).share ? `${number(100 * Number(value))}%` : number(value);
  }

  get isBusy() {
    return (this.lab.behind.fit?.stage ?? "ended") !== "ended";
  }

  get status() {
    const { behind: { fit }, number, t } = this.lab;
    if (!fit) return "";
    const done = number(fit.done);
    return {
      queued: t("Waiting for other fits to end…"),
      compiling: t("Compiling the fit, this once…"),
      fitting: t("Fitting: {done} simulations so far", { done }),
      stopping: t("Stopping, and summing up…"),
      ended: t("Ended after {done} simulations", { done }),
    }[fit.stage];
  }

  /** The last fit, unless other data have been read since. */
  get shownFit() {
    const { behind: { fit }, state: { observed } } = this.lab;
    return fit && (this.isBusy || !observed || String(observed.values) === String(fit.data.values)) ? fit : null;
  }

  get picture() {
    const [{ model, state }, fit] = [this.lab, this.shownFit];
    if (fit) return { ...fit.data, band: fit.band, colour: model.columns[fit.series].colour, timeLabel: fit.time_label };
    return state.observed && { ...state.observed, band: null, colour: "", timeLabel: state.time_label };
  }

  async start() {
    const { controls, connection, words } = this.lab;
    await controls.sent();
    const ranges = this.free.map(({ name, low, high }) => [name, [low, high].map((end) => words.untyped(this.named(name), end))]);
    const reporting = this.isFree("fit.reporting") ? "1" : words.untyped(SHARE, this.reporting);
    await connection.slowly("fit", { free: Object.fromEntries(ranges), observe: this.observe, reporting, method: this.method });
    connection.poll();
  }

  async use() {
    if (!(await this.lab.runner.restartWith("use_fit")).error) this.lab.tab = "compare";
  }
}
