// CodeMirror, set up for a model's text. It outlives the tab that shows it, so that its undo does too.

import { Guide } from "./completion.js";
import { MODE } from "./mode.js";

const MOST_LINES_TO_COMPLETE = 5000; // each completion reads them all

export class Box {
  /** @type {Guide | null} */
  guide = null;
  /** @type {{clear(): void}[]} */
  marks = [];
  scrollTop = 0;
  followsCursor = true; // It is false once an error's line has been scrolled into view.

  /** @param {CodeMirrorLibrary} library @param {HTMLElement} host @param {string} text @param {BoxListener} listener */
  constructor(library, host, text, listener) {
    this.library = library;
    this.listener = listener;
    library.defineMode("model", () => MODE);
    this.mirror = library(host, {
      value: text,
      mode: "model",
      lineNumbers: true,
      lineWrapping: true,
      matchBrackets: true,
      dragDrop: false, // or a dropped file's bytes would land in the text
      extraKeys: {
        Tab: false, // moves the focus on, as anywhere else
        "Shift-Tab": false,
        "Ctrl-Enter": () => this.apply(),
        "Cmd-Enter": () => this.apply(),
        "Ctrl-Space": () => this.complete(true),
      },
    });
    this.listen();
  }

  listen() {
    const { mirror, listener } = this;
    const wrapper = mirror.getWrapperElement();
    mirror.on("changes", () => listener.typed(mirror.getValue()));
    mirror.on("inputRead", (_, change) => {
      const endsInWord = /[\p{L}_"[]$/u.test(change.text.at(-1) ?? "");
      if (endsInWord && change.origin !== "paste") this.complete(false);
    });
    mirror.on("cursorActivity", () => mirror.state.completionActive || this.explain(mirror.getCursor()));
    mirror.on("cursorActivity", () => (this.followsCursor = true));
    mirror.on("endCompletion", () => this.explain(mirror.getCursor()));
    mirror.on("scroll", () => (this.scrollTop = mirror.getScrollInfo().top));
    wrapper.addEventListener("mousemove", ({ clientX, clientY }) => this.explain(mirror.coordsChar({ left: clientX, top: clientY }, "window")));
    wrapper.addEventListener("mouseleave", () => this.explain(mirror.getCursor()));
    // A notebook would run its cell at Ctrl+Enter, and take letters for its shortcuts.
    wrapper.addEventListener("keydown", (event) => event.stopPropagation());
    wrapper.dataset.lmSuppressShortcuts = "true";
    // The list of errors, or a phone's keyboard, may take the room where the cursor was.
    new ResizeObserver(() => {
      if (!wrapper.isConnected) return;
      mirror.refresh();
      if (mirror.hasFocus() && this.followsCursor) mirror.scrollIntoView(null);
    }).observe(wrapper);
  }

  apply() {
    this.mirror.closeHint();
    this.listener.apply();
  }

  /** @param {HTMLElement} host */
  moveTo(host) {
    const { mirror, scrollTop } = this;
    host.append(mirror.getWrapperElement());
    mirror.refresh();
    mirror.scrollTo(0, scrollTop);
  }

  /** @param {Vocabulary} vocabulary @param {string} label */
  setVocabulary(vocabulary, label) {
    this.guide = new Guide(this.library, this.mirror, vocabulary);
    this.mirror.setOption("screenReaderLabel", label);
    this.explain(this.mirror.getCursor());
  }

  /**
   * Replaces the text in one edit, which can be undone. Only what differs is replaced, so that the cursor stays.
   * @param {string} text
   */
  put(text) {
    const { mirror } = this;
    const old = mirror.getValue();
    if (old === text) return;
    const shorter = Math.min(old.length, text.length);
    let [head, tail] = [0, 0];
    while (head < shorter && old[head] === text[head]) head++;
    while (head + tail < shorter && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
    mirror.replaceRange(text.slice(head, text.length - tail), mirror.posFromIndex(head), mirror.posFromIndex(old.length - tail), "replace");
  }

  /** @param {EditorError[]} errors */
  mark(errors) {
    const { mirror } = this;
    for (const mark of this.marks) mark.clear();
    this.marks = errors.flatMap((error) => (error.line && error.line <= mirror.lineCount() ? this.underline(error, error.line - 1) : []));
    mirror.getInputField().setAttribute("aria-invalid", String(errors.length > 0));
  }

  /** @param {EditorError} error @param {number} line */
  underline({ columns, text }, line) {
    const { mirror } = this;
    const letters = [...mirror.getLine(line)]; // as the server counts them
    const whole = [Math.max(0, letters.findIndex((letter) => letter.trim())), letters.length];
    const [start, end] = (columns && columns[0] < letters.length ? columns : whole).map((count) => letters.slice(0, count).join("").length);
    const handle = mirror.addLineClass(line, "wrap", "error-line");
    return [
      mirror.markText({ line, ch: start }, { line, ch: end }, { className: "underlined", attributes: { title: text } }),
      { clear: () => mirror.removeLineClass(handle, "wrap", "error-line") },
    ];
  }

  /** @param {CodePosition} position @param {boolean} takesCursor */
  goTo(position, takesCursor) {
    const { mirror } = this;
    const line = Math.min(position.line, mirror.lineCount() - 1);
    mirror.scrollIntoView({ line, ch: 0 }, 40);
    this.followsCursor = takesCursor;
    if (!takesCursor) return;
    mirror.setCursor({ line, ch: position.ch });
    mirror.focus();
  }

  /** @param {CodePosition} position */
  explain(position) {
    this.listener.explain(this.guide?.helpAt(position) ?? null);
  }

  /** @param {boolean} asked whether by Ctrl+Space, rather than by typing */
  complete(asked) {
    const { mirror, guide } = this;
    if (!guide || mirror.state.completionActive || mirror.lineCount() > MOST_LINES_TO_COMPLETE) return;
    const hint = () => {
      const { offers, typed, from, to } = guide.offersAt(mirror.getCursor());
      // Enter after a whole word begins a line, as it would with no list.
      const isDone = !asked && offers.some(({ text }) => text === typed);
      const found = { list: isDone ? [] : offers.map((offer) => this.listed(offer, from, to)), from, to };
      this.library.on(found, "select", ({ word, help }) => help && this.listener.explain({ name: word, text: help }));
      return found;
    };
    const container = mirror.getWrapperElement().closest(".epimesa");
    mirror.showHint({ hint, container, completeSingle: false, closeCharacters: /[\s()\]{};:>,=.]/ });
  }

  /** @param {Offer} offer @param {CodePosition} from @param {CodePosition} to */
  listed(offer, from, to) {
    const { mirror } = this;
    return {
      ...offer,
      /** @param {HTMLElement} item */
      render: (item) => item.append(offer.word, Object.assign(document.createElement("small"), { textContent: offer.note ?? "" })),
      hint: () => {
        mirror.replaceRange(offer.text, from, to, "complete");
        const gap = offer.text.search(/[(=][,)]|\.\]/); // where a value or a name is still to be typed
        if (gap >= 0) mirror.setCursor({ line: from.line, ch: from.ch + gap + 1 });
      },
    };
  }
}
