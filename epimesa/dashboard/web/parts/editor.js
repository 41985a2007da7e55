// The Model tab. What is typed is the project's draft, until it is applied.

import { pause } from "./connection.js";
import { saveAs } from "./files.js";
import { earlierKeyOf, earlierTexts, forgetEarlierText } from "./storage.js";

const FOLLOW_MILLISECONDS = 400;

/** As the editor holds it. @param {string} text */
const withPlainEnds = (text) => text.replace(/\r\n?/g, "\n");

export class Editor {
  name = "";
  text = "";
  /** @type {EditorError[]} */
  errors = [];
  /** The followed file's, while a mistake keeps it from running. It is not the user's draft, since the file holds it. */
  savedText = "";
  own = Object.seal({
    runningText: "", // before the answer in hand
    applying: 0,
  });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  get runningText() {
    return withPlainEnds(this.lab.model?.file?.text ?? "");
  }

  get isUnapplied() {
    return this.text !== this.runningText;
  }

  /** @returns {NamedText | null} */
  get draft() {
    return this.isUnapplied && this.text !== this.savedText ? { name: this.name, text: this.text } : null;
  }

  /** @param {Answer} answer @param {boolean} isNewProject whether it begins another project */
  take({ project, draft, errors, saved }, isNewProject) {
    const { lab, own } = this;
    const before = own.runningText;
    own.runningText = this.runningText;
    if (isNewProject) {
      const earlier = lab.model && earlierTexts("drafts").find(({ key }) => key === earlierKeyOf(lab.model));
      this.savedText = "";
      this.restore(project?.parts.draft ?? earlier ?? null);
    } else if (saved) {
      if (!this.takeSaved(saved)) return;
    } else if (before !== own.runningText && !own.applying && [before, own.runningText].includes(this.text)) {
      this.restore(null);
    }
    if (draft && !(isNewProject ? (this.restore(draft), true) : this.offer(draft))) return;
    if (errors) this.errors = errors;
    if (errors?.length && lab.tab === "model") lab.code.goTo(errors[0].line, false);
  }

  /** Returns whether it is shown, which it is not in place of the user's own edits. @param {NonNullable<Answer["saved"]>} saved */
  takeSaved({ text, before }) {
    const { lab } = this;
    const onDisk = withPlainEnds(text);
    const isOwn = ![withPlainEnds(before ?? ""), onDisk, this.savedText].includes(this.text);
    this.savedText = onDisk === this.runningText ? "" : onDisk;
    if (isOwn) lab.notice = lab.t("{file} was saved. The text here keeps your own edits.", { file: lab.model.follows });
    else this.restore({ name: this.name, text });
    return !isOwn;
  }

  /** With none, it shows the text that is running. @param {NamedText | null} draft */
  restore(draft) {
    const { name, text } = draft ?? { name: this.lab.model?.name ?? "", text: this.runningText };
    Object.assign(this, { name, text: withPlainEnds(text), errors: [] });
  }

  /** A draft that an earlier release kept is now in a project. @param {NamedText | null} draft */
  wasKept(draft) {
    const { model } = this.lab;
    const earlier = earlierTexts("drafts").find(({ key }) => key === earlierKeyOf(model));
    if (earlier && earlier.text === draft?.text) forgetEarlierText("drafts", earlier.key);
  }

  /** Returns whether it was taken. @param {NamedText} given */
  offer(given) {
    const wouldLose = this.draft && this.text !== withPlainEnds(given.text);
    if (wouldLose && !confirm(this.lab.t("Replace the text? Your edits have not been applied."))) return false;
    this.restore(given);
    return true;
  }

  /** @param {string} text */
  type(text) {
    // An error is marked until lines come or go, when its number may mean another.
    if (text.split("\n").length !== this.text.split("\n").length) this.errors = this.errors.map((error) => ({ ...error, line: null }));
    this.text = text;
  }

  async apply() {
    const { lab, own } = this;
    await lab.controls.sent();
    own.applying++;
    const { restart } = await lab.connection.askAndWait("apply", { name: this.name, text: this.text });
    own.applying--;
    if (restart) lab.runner.play();
  }

  async revert() {
    const { lab } = this;
    if (this.offer({ name: lab.model.name, text: this.runningText }) && lab.files.waiting) await lab.connection.askAndWait("stop_waiting");
  }

  /** It begins another project, and this one stays on the front page. @param {HTMLSelectElement} select */
  async startFrom(select) {
    const { lab } = this;
    const model = select.value;
    select.value = "";
    if (!lab.project.mayLeave()) return;
    const { isKept, title } = lab.project;
    const { state } = await lab.runner.restartWith("open", { model });
    if (state && isKept) lab.notice = lab.t("{name} is kept on the front page.", { name: title });
    lab.tab = "model";
  }

  /** The model's text, or files that it names. @param {HTMLInputElement} input */
  async upload(input) {
    const { lab } = this;
    const { draft, restart, error } = await lab.files.upload("model text", input);
    if (draft && withPlainEnds(draft.text) === this.text) await this.apply();
    else if (restart && !error) lab.runner.play();
  }

  download() {
    saveAs(`${this.name}.toml`, this.text);
  }

  /** The file that the server was started with, whenever it is saved. */
  async followFile() {
    const { lab } = this;
    while (!lab.connection.own.gone) {
      await pause(FOLLOW_MILLISECONDS);
      if (!lab.model?.follows) continue;
      const { restart, saved, error } = await lab.connection.ask("follow_file");
      if (saved && !error) lab.message = "";
      if (restart) lab.runner.play();
    }
  }
}
