// The sliders and boxes. A drag sends only its latest value, whenever the server is free.

/** @type {Control} */
const SEED = { name: "seed", label: "", kind: "int", share: false, slider: null, front: true, file: false, can_vary: false };

export class Controls {
  /** The text in each box. @type {Record<string, string>} */
  texts = {};
  /** The value of each slider, menu and tick box. @type {Values} */
  positions = {};
  own = Object.seal({
    unsent: /** @type {Map<string, Value>} */ (new Map()),
    editing: "",
    gestureBeingSent: "", // names the drag or the typing whose values are being sent
    gestures: 0,
    isHeld: false,
    sending: /** @type {Promise<void> | null} */ (null),
  });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** @param {string} name */
  named(name) {
    return this.lab.model.controls.find((control) => control.name === name) ?? SEED;
  }

  /** Two lists: the controls in view, and those folded away. */
  get groups() {
    const { model, state } = this.lab;
    const more = model.controls.filter(({ front }) => !front);
    const unfolded = more.filter(({ name }) => state.unfolded.includes(name));
    return [[...model.controls.filter(({ front }) => front), ...unfolded], more.filter((one) => !unfolded.includes(one))];
  }

  get numeric() {
    return this.lab.model.controls.filter((control) => control.can_vary);
  }

  /** The ends of the control's slider. Without a slider, the range is from its value to twice that. @param {Control} control */
  rangeOf(control) {
    const value = Number(this.lab.state?.values[control.name]) || 1;
    const [low, high] = control.slider ?? [value, 2 * value];
    return { low: this.lab.words.typed(control, low), high: this.lab.words.typed(control, high) };
  }

  /** @param {string} name */
  differs(name) {
    const { values, defaults, unfolded } = this.lab.state;
    return unfolded.includes(name) && values[name] !== defaults[name];
  }

  /** @param {string} name @param {Value} value */
  show(name, value) {
    const control = this.named(name);
    return (this.lab.words.typed(control, value) || "–") + (control.share ? "%" : "");
  }

  /** @param {string} name @param {Value} value */
  setting(name, value) {
    return `${this.named(name).label} ${this.show(name, value)}`;
  }

  showValues() {
    const { own, lab } = this;
    const settled = Object.entries(lab.state.values).filter(([name]) => !own.unsent.has(name) && own.editing !== name);
    this.positions = { ...this.positions, ...Object.fromEntries(settled) };
    const texts = settled.map(([name, value]) => [name, lab.words.typed(this.named(name), value)]);
    this.texts = { ...this.texts, ...Object.fromEntries(texts) };
  }

  /** @param {string} name @param {Value} value */
  slide(name, value) {
    this.positions[name] = value;
    this.texts[name] = this.lab.words.typed(this.named(name), value);
    this.change(name, value);
  }

  /** A run waits while a slider is held, so that one drag makes one dated change. */
  hold() {
    const { own } = this;
    own.gestures++;
    own.isHeld = true;
    const released = new AbortController();
    const release = async () => {
      released.abort();
      await this.sent();
      own.isHeld = false;
    };
    for (const event of ["pointerup", "pointercancel", "blur"]) addEventListener(event, release, { signal: released.signal });
  }

  /** @param {string} name */
  commit(name) {
    if (this.own.editing !== name) return;
    this.own.editing = "";
    this.own.gestures++;
    const { words } = this.lab;
    const value = words.unlessAmbiguous(() => words.untyped(this.named(name), this.texts[name]));
    if (value === null) this.showValues();
    else this.change(name, value);
  }

  /** @param {string} name @param {Value} value */
  change(name, value) {
    this.own.unsent.set(name, value);
    this.own.sending ??= this.sendChanges();
  }

  async sendChanges() {
    const { own, lab } = this;
    while (own.unsent.size) {
      const [[name, value]] = own.unsent;
      lab.message = "";
      own.gestureBeingSent = `${name} ${own.gestures}`;
      const { error } = await lab.connection.ask("set", { name, value });
      own.gestureBeingSent = "";
      if (!error && this.named(name).file && lab.files.waiting) lab.tab = "files";
      if (own.unsent.get(name) === value) own.unsent.delete(name);
      if (!lab.state) continue;
      const text = this.texts[name];
      this.showValues();
      if (error && this.named(name).file) this.texts[name] = text; // It stays, so that the user can correct it.
    }
    own.sending = null;
  }

  /** Resolves once the server has every change. */
  async sent() {
    await this.own.sending;
  }
}
