// Setup, Go and Step. The page asks for one frame at a time.

export class Runner {
  running = false;
  started = false;
  ended = false;
  speed = 0; // as a power of two
  own = Object.seal({ playing: false, step: 0 });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** @param {Frame} frame */
  takeFrame(frame) {
    const { lab } = this;
    this.own.step = frame.step;
    Object.assign(this, { started: frame.step > 0, ended: frame.ended, running: this.running && !frame.ended });
    if (frame.cut_short) lab.notice = lab.t("The lab stops a run after 250,000 steps. For more, use the command line.");
    lab.screen.takeFrame(frame);
    lab.infections.refresh();
  }

  /** @param {string} action @param {object} [values] */
  async restartWith(action, values) {
    this.running = false;
    await this.lab.controls.sent();
    return this.lab.connection.askAndWait(action, values);
  }

  async readyToStep() {
    await this.lab.controls.sent();
    if (this.ended || (!this.started && this.lab.state.pending.length)) await this.restartWith("setup");
  }

  async toggle() {
    if (this.running) {
      this.running = false;
    } else {
      await this.readyToStep();
      this.play();
    }
  }

  async step() {
    this.running = false;
    await this.readyToStep();
    await this.lab.connection.ask("frame", { steps: 1 });
  }

  async play() {
    const { lab, own } = this;
    this.running = !this.ended;
    if (own.playing) return;
    own.playing = true;
    let stepsDue = 1;
    let before = performance.now();
    while (this.running) {
      const nextPaint = new Promise(requestAnimationFrame);
      if (stepsDue >= 1 && !lab.controls.own.isHeld) {
        const { error } = await lab.connection.ask("frame", { steps: Math.floor(stepsDue) });
        if (error) this.running = false;
      }
      await nextPaint;
      const now = performance.now();
      const rate = lab.state ? lab.state.steps_per_second * 2 ** this.speed : 0;
      stepsDue = (stepsDue % 1) + (rate * Math.min(now - before, 100)) / 1000;
      before = now;
    }
    own.playing = false;
    lab.screen.redraw();
  }

  /**
   * How far the run has got, to resume it after a reload. It is null for a run of earlier settings, which cannot be
   * made again.
   */
  position() {
    return this.lab.state?.pending.length === 0 ? { step: this.own.step, running: this.running } : null;
  }

  /** Replays the run up to a position. The seed makes it the same run. @param {{step: number, running: boolean}} position */
  async goBackTo({ step, running }) {
    const { lab, own } = this;
    this.running = true;
    while (this.running && own.step < step) {
      if ((await lab.connection.ask("frame", { steps: step - own.step })).error) this.running = false;
    }
    if (this.running && running) return this.play();
    this.running = false;
    lab.screen.redraw();
  }

  async replay() {
    if (!(await this.restartWith("setup")).error) this.play();
  }

  async newSeed() {
    this.lab.controls.change("seed", Math.floor(Math.random() * 1e6));
    await this.restartWith("setup");
  }
}
