// The box in which a model's text is written.

export class Code {
  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  get lines() {
    return this.lab.editor.text.split("\n").map((text, place) => ({ text, slips: this.lab.editor.slips.filter(({ line }) => line === place + 1) }));
  }

  /** @param {number | null} line */
  goTo(line, takesCursor = true) {
    const { lab } = this;
    if (!line) return;
    lab.$nextTick(() => {
      const area = lab.$el.querySelector("textarea");
      lab.$el.querySelectorAll(".code li")[line - 1]?.scrollIntoView({ block: "nearest" });
      if (!takesCursor || !area) return;
      const start = this.lines.slice(0, line - 1).reduce((sum, { text }) => sum + text.length + 1, 0);
      area.setSelectionRange(start, start);
      area.focus({ preventScroll: true });
    });
  }
}
