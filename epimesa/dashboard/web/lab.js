// The page: it asks the server for what it shows, one frame at a time.

const POLL_MILLISECONDS = 200;
const MILLISECONDS_BETWEEN_CURVES = 100; // during a run; they cost more than the world, and move less
const LANGUAGE_KEY = "epimesa.language";

function unpacked(value, buffers) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((item) => unpacked(item, buffers));
  if (typeof value.buffer === "number") {
    const { buffer, byteOffset, byteLength } = buffers[value.buffer];
    const kinds = { Uint8Array, Uint16Array, Float64Array };
    return new kinds[value.kind](buffer.slice(byteOffset, byteOffset + byteLength)); // a copy is aligned
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpacked(item, buffers)]));
}

function firstLanguage() {
  let stored = null;
  try {
    stored = localStorage.getItem(LANGUAGE_KEY);
  } catch (storageIsOff) {}
  const wanted = new URLSearchParams(location.search).get("lang") || stored || navigator.language;
  return wanted.toLowerCase().startsWith("pt") ? "pt" : "en";
}

function leave() {
  this.running = false;
  this.own.gone = true;
  this.own.resizes.disconnect();
}

const LAB = {
  data: () => ({
    language: firstLanguage(),
    phrases: {},
    largestFile: 0,
    cards: null,
    examples: null,
    model: null,
    state: null,
    behind: {},
    facts: [],
    texts: {}, // in the boxes
    positions: {}, // of the sliders, choices and ticks
    observedText: "",
    tab: "world",
    running: false,
    started: false,
    ended: false,
    waiting: 0,
    speed: 0,
    phasePlane: false,
    message: "",
    notice: "",
    worldNote: "",
    place: "", // the id of the one whose curves are shown
    placeText: "",
    quarantineMark: "ring",
    sweepAxes: [],
    sweepOutcome: "",
    sweepRuns: "20",
    sweepArea: SWEEP_AREA,
  }),

  created() {
    // Kept out of Vue's sight: these change at every frame.
    this.own = { id: Math.random().toString(36).slice(2), count: 0, replies: new Map(), unsent: new Map() };
    Object.assign(this.own, { rows: {}, frame: null, world: null, owed: 0, watched: {}, editing: null });
  },

  async mounted() {
    this.own.resizes = new ResizeObserver(() => this.redraw());
    this.own.resizes.observe(this.$el);
    if (!this.served) return this.slowly("resume");
    document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1";
    const [model, query] = [location.pathname.split("/").filter(Boolean).pop() || "", location.search];
    await this.ask("describe");
    if (model) await this.slowly("open", { model, query });
  },

  // Vue 2's name for this hook, and Vue 3's.
  beforeDestroy: leave,
  beforeUnmount: leave,

  watch: {
    tab() {
      this.$nextTick(this.redraw);
    },
    place() {
      this.$nextTick(this.redraw);
    },
    phasePlane() {
      this.$nextTick(this.redraw);
    },
    pageTitle(title) {
      if (this.served) document.title = title;
    },
  },

  computed: {
    pageTitle() {
      return this.model ? `${this.model.title} · epimesa` : this.cards ? "epimesa" : "";
    },
    showsCards() {
      return !this.model && this.cards && !this.waiting;
    },
    tabs() {
      const { t } = this;
      return { world: t("World"), compare: t("Compare"), sweep: t("Sweep"), files: t("Files"), about: t("About") };
    },
    controls() {
      return Object.fromEntries(this.model.controls.map((control) => [control.name, control]));
    },
    groups() {
      return [true, false].map((front) => this.model.controls.filter((control) => control.front === front));
    },
    counters() {
      return [...new Set([...this.state.series, this.model.headline])].filter((name) => !this.model.columns[name].detail);
    },
    results() {
      return [...new Set([this.model.headline, ...this.model.outcomes, ...this.state.series])];
    },
    charts() {
      const shown = (name) => this.state.series.includes(name);
      return this.model.charts.map(({ title, columns }) => ({ title, names: columns.filter(shown) }));
    },
    marks() {
      const label = (values) => Object.entries(values).map(([name, value]) => this.setting(name, value)).join(", ");
      return this.state.changes.map(({ time, values }) => ({ time, label: label(values) }));
    },
    link() {
      return this.state.link && this.served ? new URL("/" + this.state.link, location.href).href : "";
    },
    differences() {
      const { pinned, current } = this.state;
      const names = Object.keys(pinned.values).filter((name) => pinned.values[name] !== current.values[name]);
      const lines = names.map((name) => `${this.setting(name, pinned.values[name])} → ${this.show(name, current.values[name])}`);
      const dated = `${this.t("Dated changes")} ${pinned.changes} → ${current.changes}`;
      return pinned.changes || current.changes ? [...lines, dated] : lines;
    },
    conclusion() {
      const [, , difference, low, high] = this.behind.comparison.rows[this.model.headline];
      const sign = difference > 0 ? 1 : -1;
      const [from, to] = [sign * low, sign * high].sort((one, other) => one - other).map(this.number);
      const values = { count: this.number(Math.abs(difference)), from, to };
      if (difference > 0) return this.t("Extra cases: {count}, from {from} to {to}", values);
      return this.t("Cases averted: {count}, from {from} to {to}", values);
    },
    sweepPicture() {
      const { sweep } = this.behind;
      return sweep && (sweep.axes.length > 1 ? sweepMap : sweepCurve)(sweep, this.show, this.number);
    },
    sweepLabel() {
      const { outcome, centre } = this.behind.sweep;
      return `${this.model.columns[outcome].label} (${centre === "mean" ? this.t("mean") : this.t("median")})`;
    },
    formats() {
      const locale = this.language === "pt" ? "pt-BR" : "en";
      return [0, 3].map((digits) => new Intl.NumberFormat(locale, digits ? { maximumSignificantDigits: digits } : { maximumFractionDigits: 0 }));
    },
  },

  methods: {
    // Words and numbers.

    t(phrase, values = {}) {
      return (this.phrases[phrase] || phrase).replace(/\{(\w+)\}/g, (_, name) => values[name]);
    },
    number(value) {
      if (typeof value !== "number") return value === null ? "–" : value;
      return this.formats[Math.abs(value) < 100 ? 1 : 0].format(value || 0); // never minus zero
    },
    typed(name, value) {
      if (typeof value !== "number") return value === null ? "" : String(value);
      const { share, kind } = this.controls[name] || { kind: "int" };
      const text = String(kind === "int" ? value : Number((share ? 100 * value : value).toPrecision(5)));
      return this.language === "pt" ? text.replace(".", ",") : text;
    },
    untyped(name, text) {
      const { share, kind } = this.controls[name] || { kind: "int" };
      if (kind === "str") return text;
      const grouped = this.language === "pt" ? /^[1-9]\d{0,2}(\.\d{3})+$/ : /^[1-9]\d{0,2}(,\d{3})+$/;
      text = text.trim();
      if (kind === "int" && grouped.test(text)) return text.replace(/\D/g, "");
      if (this.language === "pt") text = text.replace(",", ".");
      return share && !text.endsWith("%") && text ? text + "%" : text;
    },
    show(name, value) {
      return (this.typed(name, value) || "–") + (this.controls[name].share ? "%" : "");
    },
    setting(name, value) {
      return `${this.controls[name].label} ${this.show(name, value)}`;
    },
    idOf(name) {
      return `${this.own.id}-${name}`;
    },
    async speak(language) {
      this.language = language;
      this.message = this.notice = "";
      try {
        localStorage.setItem(LANGUAGE_KEY, language);
      } catch (storageIsOff) {}
      await this.ask(this.model ? "resume" : "describe");
    },

    // Talking to the server, which answers in order.

    ask(action, values = {}, content) {
      const id = `${this.own.id}-${this.own.count++}`;
      this.request({ id, action, language: this.language, arguments: values }, content && [content]);
      return new Promise((resolve) => this.own.replies.set(id, resolve));
    },
    async slowly(action, values, content) {
      this.message = this.notice = "";
      this.waiting++;
      const answer = await this.ask(action, values, content);
      this.waiting--;
      return answer;
    },
    jupyter_answer(id, packed, buffers) {
      const resolve = this.own.replies.get(id);
      if (!this.own.replies.delete(id)) return; // another view of this widget asked
      const answer = unpacked(packed, buffers);
      if (answer.phrases) this.takeDescription(answer);
      if (answer.state) this.takeState(answer.state);
      if (answer.restart) this.restart(answer);
      if (answer.frame) this.takeFrame(answer.frame);
      if (answer.behind) this.takeBehind(answer.behind);
      if (answer.error) this.message = answer.error;
      resolve(answer);
    },
    takeDescription({ phrases, largest_file, cards, examples, model }) {
      const another = !model || !this.model || model.name !== this.model.name || model.version !== this.model.version;
      if (another) Object.assign(this, { state: null, behind: {}, facts: [], tab: "world", running: false, phasePlane: false });
      Object.assign(this, { phrases: Object.freeze(phrases), largestFile: largest_file, cards, examples, model: Object.freeze(model) });
      if (this.served) document.documentElement.lang = this.language === "pt" ? "pt-BR" : "en";
      if (!another || !model) return;
      this.sweepAxes = [{}, {}];
      // The second is usually a policy, unless it is the population.
      const [first = model.controls[0], second, third] = this.groups[0];
      this.chooseAxis(0, (third ? second : first).name);
      this.chooseAxis(1, "");
      this.sweepOutcome = model.headline;
    },
    takeState(state) {
      if (!this.state || state.observed_name !== this.state.observed_name) this.observedText = state.observed_name;
      this.state = Object.freeze(state);
      this.showValues();
      clearTimeout(this.own.addressTimer); // browsers limit how often an address may change
      const address = "/" + (state.link || (this.model.has_address ? this.model.name : ""));
      if (this.served) this.own.addressTimer = setTimeout(() => history.replaceState(history.state, "", address), 150);
      this.own.stale = true;
      this.poll();
      this.$nextTick(this.redraw);
    },
    showValues() {
      const settled = Object.entries(this.state.values).filter(([name]) => !this.own.unsent.has(name) && this.own.editing !== name);
      this.positions = { ...this.positions, ...Object.fromEntries(settled) };
      this.texts = { ...this.texts, ...Object.fromEntries(settled.map(([name, value]) => [name, this.typed(name, value)])) };
    },
    restart({ network, frame: { world } }) {
      this.own.rows = {};
      if (world.kind === "places") {
        this.own.world = new PlaceMap(network);
        return (this.worldNote = network.by_trade ? this.t("With no coordinates, the places are laid out by their trade.") : "");
      }
      this.own.world = new World(this.model.states.map((name) => this.model.columns[name].colour), network);
      const shown = world.states.length;
      this.quarantineMark = world.kind === "grid" || shown > MOST_RINGS ? "solid" : "ring";
      this.worldNote = network && !network.complete ? this.t("A sample of the links is drawn.") : "";
      if (world.kind !== "grid" && shown < world.size) {
        this.worldNote = this.t("{shown} of {size} are drawn.", { shown: this.number(shown), size: this.number(world.size) });
      }
    },
    takeFrame(frame) {
      for (const [name, values] of Object.entries(frame.rows)) {
        const column = this.own.rows[name] || (this.own.rows[name] = []);
        for (const value of values) column.push(value);
      }
      Object.assign(this, { started: frame.step > 0, ended: frame.ended, running: this.running && !frame.ended });
      if (frame.cut_short) this.notice = this.t("The lab stops a run after 250,000 steps. For more, use the command line.");
      this.own.frame = frame;
      if (frame.world.more_moves) this.worldNote = this.t("Up to 400 of a step's moves are drawn, those with infection first.");
      const place = frame.world.watched ? this.own.world.ids[frame.world.watched.index] : "";
      if (place !== this.place) Object.assign(this, { place, placeText: place });
      this.redraw();
    },
    takeBehind(behind) {
      this.behind = Object.freeze(behind);
      if (behind.facts) this.facts = behind.facts;
      this.redraw();
    },
    async poll() {
      if (this.own.polling) return;
      this.own.polling = true;
      while (!this.own.gone && (this.own.stale || this.behind.busy)) {
        await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
        this.own.stale = false;
        if (!(await this.ask("poll")).behind) break;
      }
      this.own.polling = false;
    },

    // Drawing.

    redraw() {
      if (this.own.drawing) return;
      this.own.drawing = true;
      requestAnimationFrame(() => {
        this.own.drawing = false;
        if (this.state && this.own.frame && this.$refs.clock) this.draw();
      });
    },
    draw() {
      const { frame, rows, world } = this.own;
      const { model, state, behind } = this;
      world.draw(this.$refs.world, frame.world);
      this.$refs.clock.textContent = this.number(state.steps_per_row > 1 ? Math.floor(frame.now.time * 10) / 10 : frame.now.time);
      this.$refs.clock.dataset.step = frame.step;
      for (const counter of this.$refs.counter || []) counter.textContent = this.number(frame.now[counter.dataset.name]);
      if (this.running && performance.now() - this.own.curvesAt < MILLISECONDS_BETWEEN_CURVES) return;
      this.own.curvesAt = performance.now();
      const scene = { model, rows, now: frame.now, marks: this.marks, format: this.number, end: state.end, timeLabel: state.time_label };
      Object.assign(scene, { band: behind.band, pinned: state.pinned && behind.pinned, equations: behind.equations, observed: state.observed });
      if (frame.world.watched) drawPlaceChart(this.$refs.placeChart, frame.world.watched.rows, scene);
      for (const canvas of this.$refs.reports || []) {
        const reported = state.reported[Number(canvas.dataset.place)];
        if (reported) drawReports(canvas, reported, behind.reports && behind.reports.bands, scene);
      }
      for (const canvas of this.$refs.chart || []) {
        const place = Number(canvas.dataset.place);
        if (this.phasePlane && place === 1) drawPhasePlane(canvas, scene);
        else drawChart(canvas, this.charts[place].names, scene);
      }
    },

    idAt({ offsetX, offsetY }) {
      return this.model.has_places ? this.own.world.idAt(offsetX, offsetY, this.own.frame.world.radii) : "";
    },
    watchPlace(name) {
      if (this.model.has_places) this.slowly("place", { name });
    },

    // Running.

    async setup() {
      this.running = false;
      await this.own.sending;
      return this.slowly("setup");
    },
    async toggle() {
      if (this.running) return (this.running = false);
      await this.readyToStep();
      this.play();
    },
    async readyToStep() {
      await this.own.sending;
      if (this.ended || (!this.started && this.state.pending.length)) await this.setup();
    },
    async step() {
      this.running = false;
      await this.readyToStep();
      await this.ask("frame", { steps: 1 });
    },
    async play() {
      this.running = !this.ended;
      if (this.own.playing) return;
      this.own.playing = true;
      let [owed, before] = [1, performance.now()];
      while (this.running) {
        const nextPaint = new Promise(requestAnimationFrame);
        if (owed >= 1 && (await this.ask("frame", { steps: Math.floor(owed) })).error) this.running = false;
        await nextPaint;
        const now = performance.now();
        const rate = this.state ? this.state.steps_per_second * 2 ** this.speed : 0;
        owed = (owed % 1) + (rate * Math.min(now - before, 100)) / 1000;
        before = now;
      }
      this.own.playing = false;
      this.redraw();
    },
    async restartWith(action, values) {
      this.running = false;
      await this.own.sending;
      return this.slowly(action, values);
    },
    async replay() {
      if (!(await this.restartWith("replay")).error) this.play();
    },
    async newSeed() {
      this.change("seed", Math.floor(Math.random() * 1e6));
      await this.setup();
    },

    // Settings. A drag sends only its latest value, whenever the server is free.

    slide(name, value) {
      this.positions[name] = value;
      this.texts[name] = this.typed(name, value);
      this.change(name, value);
    },
    commit(name) {
      if (this.own.editing !== name) return;
      this.own.editing = null;
      this.change(name, this.untyped(name, this.texts[name]));
    },
    change(name, value) {
      this.own.unsent.set(name, value);
      this.own.sending = this.own.sending || this.sendChanges();
    },
    async sendChanges() {
      while (this.own.unsent.size) {
        const [[name, value]] = this.own.unsent;
        this.message = "";
        const { error } = await this.ask("set", { name, value });
        if (this.own.unsent.get(name) === value) this.own.unsent.delete(name);
        const text = this.texts[name];
        this.showValues();
        if (error && this.controls[name] && this.controls[name].file) this.texts[name] = text; // to be corrected
      }
      this.own.sending = null;
    },
    moveTab(step) {
      const names = Object.keys(this.tabs);
      this.tab = names[(names.indexOf(this.tab) + step + names.length) % names.length];
      document.getElementById(this.idOf("tab-" + this.tab)).focus();
    },
    visit(event, model) {
      if (this.served) return;
      event.preventDefault();
      this.restartWith("open", { model });
    },

    // Sweeping.

    chooseAxis(place, name) {
      const value = this.state && this.state.values[name];
      const [low, high] = !name ? [null, null] : this.controls[name].slider || [value || 1, 2 * (value || 1)];
      const ends = { low: this.typed(name, low), high: this.typed(name, high) };
      this.sweepAxes.splice(place, 1, { name, ...ends, points: place ? "6" : "11" });
    },
    async startSweep() {
      await this.own.sending;
      const read = ({ name, low, high, points }) => ({ name, points, low: this.untyped(name, low), high: this.untyped(name, high) });
      const axes = this.sweepAxes.filter((axis) => axis.name).map(read);
      this.own.watched = {};
      await this.slowly("sweep", { axes, outcome: this.sweepOutcome, runs: this.sweepRuns });
      this.poll();
    },
    async watchPoint({ point, runs }) {
      const replicate = (this.own.watched[point] || 0) % Math.max(runs, 1); // each click shows another of its runs
      this.own.watched[point] = replicate + 1;
      if ((await this.restartWith("watch", { point, replicate })).error) return;
      this.tab = "world";
      this.play();
    },

    // Bringing and taking.

    async upload(role, input) {
      const [file] = input.files;
      if (!file) return;
      const content = file.size <= this.largestFile && (await file.arrayBuffer());
      input.value = "";
      if (!content || !file.size) {
        const values = { file: file.name, most: this.largestFile / 1e6 };
        return (this.message = content ? this.t("{file} is empty.", values) : this.t("{file} is larger than {most} MB, the lab's limit.", values));
      }
      const answer = await this.slowly("upload", { role, name: file.name }, content);
      if (answer.restart) this.running = false;
      if (answer.kept_as && role === "observed") this.observedText = answer.kept_as;
      else if (answer.kept_as) this.texts[role] = answer.kept_as;
      if (!answer.error) this.notice = this.t("{file} was read.", { file: file.name });
    },
    async download(form) {
      await this.own.sending;
      const { file } = await this.slowly("download", { form });
      if (!file) return;
      const anchor = Object.assign(document.createElement("a"), { download: file.name });
      anchor.href = URL.createObjectURL(new Blob([file.content]));
      anchor.click();
      setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
    },
    async copyLink() {
      this.$refs.link.select();
      if (navigator.clipboard) await navigator.clipboard.writeText(this.link);
      else document.execCommand("copy"); // a classroom's http address has no clipboard
      this.notice = this.t("The link was copied.");
    },
  },
};
