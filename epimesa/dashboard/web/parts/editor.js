// The Model tab. What is typed stays in this browser until it is applied, and then in the address as well.

import { pause } from "./connection.js";
import { saveAs } from "./files.js";
import { keyOf, shelve, shelved } from "./storage.js";

const FOLLOW_MILLISECONDS = 400;

/** As a text area holds it. @param {string} text */
const withPlainEnds = (text) => text.replace(/\r\n?/g, "\n");

export class Editor {
  name = "";
  text = "";
  /** @type {Slip[]} */
  slips = [];
  own = Object.seal({
    key: "", // of the model that runs
    safeText: "", // that a file, an example or a link holds too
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

  /** @param {Answer} answer */
  take({ model, draft, slips, saved_text }) {
    const { lab, own } = this;
    const wouldLose = this.text !== own.safeText && this.text !== withPlainEnds(saved_text ?? "");
    const key = model?.file?.text ? keyOf(model) : "";
    if (model !== undefined && key !== own.key) {
      const goesOn = own.applying > 0 || (saved_text !== undefined && wouldLose);
      if (goesOn) shelve("drafts", own.key);
      own.key = key;
      if (model && key && !model.page) shelve("applied", key, { name: model.name, text: this.runningText });
      if (!goesOn) {
        own.safeText = this.runningText;
        const { name, text } = shelved("drafts").find((one) => one.key === key) ?? { name: model?.name ?? "", text: own.safeText };
        Object.assign(this, { name, text, slips: [] });
      }
      this.keep();
    }
    if (saved_text !== undefined && wouldLose) {
      lab.notice = lab.t("{file} was saved. The text here keeps your own edits.", { file: lab.model.follows });
    } else {
      if (saved_text !== undefined) this.put({ name: this.name, text: saved_text });
      if (draft && !this.offer(draft)) return;
      if (slips) this.slips = slips;
      if (slips?.length && lab.tab === "model") lab.code.goTo(slips[0].line, false);
    }
    if (saved_text !== undefined && model) lab.$nextTick(() => lab.runner.play());
  }

  /** @param {NamedText} given */
  put({ name, text }) {
    Object.assign(this, { name, text: withPlainEnds(text), slips: [] });
    this.own.safeText = this.text;
    this.keep();
  }

  /** Returns whether it was taken. @param {NamedText} given */
  offer(given) {
    if (this.text !== withPlainEnds(given.text) && !this.mayReplace()) return false;
    this.put(given);
    return true;
  }

  mayReplace() {
    return this.text === this.own.safeText || confirm(this.lab.t("Replace the text? Your edits are not in any file."));
  }

  /** @param {string} text */
  type(text) {
    // A slip is marked until lines come or go, when its number may mean another.
    if (text.split("\n").length !== this.text.split("\n").length) this.slips = this.slips.map((slip) => ({ ...slip, line: null }));
    this.text = text;
    this.keep();
  }

  keep() {
    const { lab, own, name, text, isUnapplied } = this;
    if (own.key && !shelve("drafts", own.key, isUnapplied ? { name, text } : undefined) && isUnapplied) {
      lab.notice = lab.t("This browser cannot keep your text. Download it before you leave.");
    }
  }

  async apply() {
    const { lab, own } = this;
    await lab.controls.sent();
    own.applying++;
    const { restart } = await lab.connection.slowly("apply", { name: this.name, text: this.text });
    own.applying--;
    this.keep();
    if (restart) lab.runner.play();
  }

  revert() {
    if (this.mayReplace()) this.put({ name: this.lab.model.name, text: this.runningText });
  }

  /** @param {HTMLSelectElement} select */
  async startFrom(select) {
    const model = select.value;
    select.value = "";
    if (!this.mayReplace()) return;
    if ((await this.lab.runner.restartWith("open", { model })).state && model === this.name) this.put({ name: model, text: this.runningText });
    this.lab.tab = "model";
  }

  /** The model's text, or a file that it names. @param {HTMLInputElement} input */
  async upload(input) {
    const { draft, kept_as } = await this.lab.files.upload("text", input);
    if (kept_as || (draft && withPlainEnds(draft.text) === this.text)) await this.apply();
  }

  download() {
    saveAs(`${this.name}.toml`, this.text);
    this.own.safeText = this.text;
  }

  /** The file that the server was started with, whenever it is saved. */
  async followFile() {
    const { lab } = this;
    while (!lab.connection.own.gone) {
      await pause(FOLLOW_MILLISECONDS);
      if (lab.model?.follows && (await lab.connection.ask("follow_file")).restart) lab.message = "";
    }
  }
}
