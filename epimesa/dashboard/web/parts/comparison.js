// The pinned policy against the present one, in words.

const CLEARED = "cleared runs";

export class Comparison {
  chosen = ""; // the outcome of the conclusion, if the user chose one

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  get results() {
    const { model, state } = this.lab;
    return [...new Set([model.headline, ...model.outcomes, ...state.series])];
  }

  /** The rows of the table. Until the runs are done, these are all that it may have. */
  get outcomes() {
    const rows = this.lab.background.comparison?.rows;
    const [headline, ...others] = this.results;
    return [headline, CLEARED, ...others].filter((name) => !rows || rows[name]);
  }

  get outcome() {
    return this.outcomes.includes(this.chosen) ? this.chosen : this.outcomes[0];
  }

  /** @param {string} name */
  labelOf(name) {
    return name === CLEARED ? this.lab.t("Runs in which it cleared (%)") : this.lab.model.columns[name].label;
  }

  get conclusion() {
    const { background, number, t } = this.lab;
    const row = background.comparison?.rows?.[this.outcome];
    if (!row) return "";
    const [, , difference, low, high] = row;
    const outcome = this.labelOf(this.outcome);
    if (difference === null || low === null || high === null) return t("{outcome}: there is no mean, since some runs never got there.", { outcome });
    if (low <= 0 && high >= 0) {
      const values = { outcome, count: number(difference), from: number(low), to: number(high) };
      return t("{outcome}: no clear difference. It is {count} on average (95% interval: {from} to {to}).", values);
    }
    const [from, to] = (difference > 0 ? [low, high] : [-high, -low]).map(number);
    const values = { outcome, count: number(Math.abs(difference)), from, to };
    if (difference > 0) return t("{outcome}: {count} more than pinned, on average (95% interval: {from} to {to}).", values);
    if (this.outcome === "cases") return t("Cases averted: {count} on average (95% interval: {from} to {to}).", values);
    return t("{outcome}: {count} less than pinned, on average (95% interval: {from} to {to}).", values);
  }
}
