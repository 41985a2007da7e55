// The pinned policy against the present one, in words.

export class Comparison {
  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  get results() {
    const { model, state } = this.lab;
    return [...new Set([model.headline, ...model.outcomes, ...state.series])];
  }

  get differences() {
    const { state, controls, t } = this.lab;
    const { pinned, current } = state;
    if (!pinned) return [];
    const lines = Object.entries(pinned.values)
      .filter(([name, value]) => value !== current.values[name])
      .map(([name, value]) => `${controls.setting(name, value)} → ${controls.show(name, current.values[name])}`);
    const dated = `${t("Dated changes")} ${pinned.changes} → ${current.changes}`;
    return pinned.changes || current.changes ? [...lines, dated] : lines;
  }

  get conclusion() {
    const { behind, model, number, t } = this.lab;
    if (!behind.comparison) return "";
    const [, , difference, low, high] = behind.comparison.rows[model.headline];
    const sign = difference > 0 ? 1 : -1;
    const [from, to] = [sign * low, sign * high].sort((one, other) => one - other).map(number);
    const values = { count: number(Math.abs(difference)), from, to };
    if (difference > 0) return t("Extra cases: {count}, from {from} to {to}", values);
    return t("Cases averted: {count}, from {from} to {to}", values);
  }
}
