// The box in which a model's text is written. It is a plain text area until CodeMirror has loaded, or if it cannot
// load.

import { Box } from "../editing/box.js";
import { loadLibrary } from "../editing/library.js";

const CHECK_MILLISECONDS = 500; // after the last key

export class Code {
  isPlain = true;
  /** The errors from the last check or the last Apply. @type {EditorError[]} */
  errors = [];
  /** @type {KeyHelp | null} */
  help = null;
  own = Object.seal({
    box: /** @type {Box | null} */ (null),
    host: /** @type {HTMLElement | null} */ (null),
    watching: false,
    timer: 0,
    errorsSeen: /** @type {EditorError[] | null} */ (null), // the last of the editor's lists that was shown
    // The text that Apply refused. Apply finds errors that a check does not.
    refusedText: /** @type {string | null} */ (null),
    wantedLine: 0, // the line to go to once CodeMirror has loaded
  });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** The markup calls this as it is drawn: Vue 2 and 3 share no hook for one element's arrival. */
  hostId() {
    const { lab, own } = this;
    const id = lab.idOf("code");
    lab.$nextTick(() => {
      const host = /** @type {HTMLElement | null} */ (lab.$el.querySelector(`[id="${id}"]`));
      if (host && host !== own.host) this.enter(host);
    });
    return id;
  }

  /** @param {HTMLElement} host */
  async enter(host) {
    const { lab, own } = this;
    own.host = host;
    if (!own.watching) this.watch();
    own.box?.moveTo(host);
    this.takeText();
    if (own.box) return;
    const { code_library } = await lab.connection.ask("code_library");
    if (code_library && !own.box) this.replacePlainBox(loadLibrary(code_library));
  }

  watch() {
    const { lab, own } = this;
    own.watching = true;
    lab.$watch(() => lab.editor.text, () => this.takeText());
    lab.$watch(() => lab.editor.errors, () => this.takeErrors());
    lab.$watch(() => lab.words.language, () => this.loadVocabulary());
  }

  /** @param {CodeMirrorLibrary} library */
  replacePlainBox(library) {
    const { lab, own } = this;
    if (!own.host) return;
    const plain = own.host.parentElement?.querySelector("textarea");
    const box = (own.box = new Box(library, own.host, lab.editor.text, {
      typed: (text) => this.type(text),
      apply: () => lab.editor.apply(),
      explain: (help) => {
        if (help?.text !== this.help?.text || help?.name !== this.help?.name) this.help = help;
      },
    }));
    box.mirror.setOption("screenReaderLabel", lab.t("Text of the model"));
    if (plain && plain === document.activeElement) box.goTo(box.mirror.posFromIndex(plain.selectionStart), true);
    else this.goTo(own.wantedLine, false);
    this.isPlain = false;
    box.mark(this.errors);
    this.loadVocabulary();
  }

  async loadVocabulary() {
    const { lab, own } = this;
    const { vocabulary } = await lab.connection.ask("vocabulary");
    if (vocabulary) own.box?.setVocabulary(vocabulary, lab.t("Text of the model"));
    this.checkSoon();
  }

  /** @param {string} text */
  type(text) {
    const { lab, own } = this;
    if (text === lab.editor.text) return;
    lab.editor.type(text);
    own.errorsSeen = lab.editor.errors; // They belong to the text before this edit.
  }

  takeText() {
    const { lab, own } = this;
    if (!own.host?.isConnected) return;
    own.box?.put(lab.editor.text);
    this.takeErrors();
    this.checkSoon();
  }

  takeErrors() {
    const { lab, own } = this;
    const { errors, text } = lab.editor;
    if (errors === own.errorsSeen || !own.host?.isConnected) return;
    own.errorsSeen = errors;
    own.refusedText = errors.length ? text : null;
    own.box?.put(text);
    this.show(errors);
    this.checkSoon();
  }

  checkSoon() {
    clearTimeout(this.own.timer);
    this.own.timer = setTimeout(() => this.check(), CHECK_MILLISECONDS);
  }

  async check() {
    const { lab, own } = this;
    const { text } = lab.editor;
    if (!own.host?.isConnected) return;
    const { checked } = await lab.connection.ask("check", { text });
    if (checked && text === lab.editor.text && (checked.length || text !== own.refusedText)) this.show(checked);
  }

  /** @param {EditorError[]} errors */
  show(errors) {
    this.errors = errors;
    this.own.box?.mark(errors);
  }

  /** @param {number | null} line */
  goTo(line, takesCursor = true, column = 0) {
    const { lab, own } = this;
    if (!line) return;
    own.wantedLine = line;
    lab.$nextTick(() => {
      if (own.box) return own.box.goTo({ line: line - 1, ch: column }, takesCursor);
      const plain = own.host?.parentElement?.querySelector("textarea");
      const start = lab.editor.text.split("\n", line - 1).reduce((sum, text) => sum + text.length + 1, column);
      if (!takesCursor || !plain) return;
      plain.setSelectionRange(start, start);
      plain.focus();
    });
  }
}
