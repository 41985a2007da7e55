// Uploads, downloads, and the list of the project's files.

const OBSERVED = "observed series";

/** @param {string} name @param {BlobPart} content */
export function saveAs(name, content) {
  const anchor = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([content])) });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
}

export class Files {
  /** @type {Readonly<FileRow[]>} */
  rows = [];
  /** @type {string[]} */
  unused = [];
  /** @type {ProjectFiles["waiting"]} */
  waiting = null;
  /** The text in each file's box, by role. @type {Record<string, string>} */
  texts = {};

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** What is being typed stays, unless its file has changed. @param {ProjectFiles} files */
  take({ rows, unused, waiting }) {
    const isAsBefore = (/** @type {FileRow} */ row) => this.rows.some(({ role, text }) => role === row.role && text === row.text);
    this.texts = Object.fromEntries(rows.map((row) => [row.role, isAsBefore(row) ? this.texts[row.role] : row.text]));
    Object.assign(this, { rows: Object.freeze(rows), unused, waiting });
  }

  /** The files that concern the open tab. */
  get shown() {
    const { tab, model } = this.lab;
    if (model && tab === "fit") return this.rows.filter(({ role }) => role === OBSERVED);
    const rows = model && tab === "files" ? this.rows : this.rows.filter(({ role, name }) => name && role !== OBSERVED);
    return model && tab === "model" ? rows.filter(({ problem, warnings }) => problem || warnings.length) : rows;
  }

  get needsAnswer() {
    return !!this.waiting || this.rows.some(({ problem }) => problem);
  }

  /** @param {File[]} files */
  refusalOf(files) {
    const { t, largestFile, largestMessage } = this.lab;
    for (const { name, size } of files) {
      const most = /\.(epimesa|zip)$/i.test(name) ? largestMessage : largestFile;
      if (!size) return t("{file} is empty.", { file: name });
      if (size > most) return t("{file} is larger than {most} MB, the lab's limit.", { file: name, most: most / 1e6 });
    }
    const total = files.reduce((sum, { size }) => sum + size, 0);
    return total > largestMessage ? t("The lab takes up to {most} MB of files at once.", { most: largestMessage / 1e6 }) : "";
  }

  /** @param {string} role @param {HTMLInputElement} input @returns {Promise<Answer>} */
  async upload(role, input) {
    const { lab } = this;
    const files = [...(input.files ?? [])];
    const names = files.map(({ name }) => name);
    const mayOpenAnother = input.multiple && names.some((name) => /\.(epimesa|zip|toml)$/i.test(name));
    lab.message = this.refusalOf(files);
    const goesOn = files.length && !lab.message && (!mayOpenAnother || lab.project.mayLeave());
    const contents = goesOn && (await Promise.all(files.map((file) => file.arrayBuffer())));
    input.value = "";
    if (!contents) return {};
    await lab.controls.sent();
    const answer = await lab.connection.askAndWait("upload", { role, names }, contents);
    if (answer.project?.is_new) lab.project.save();
    if (answer.restart) lab.runner.running = false;
    if (answer.restart && !answer.error && !lab.notice) lab.notice = lab.t("{file} was read.", { file: names.join(", ") });
    lab.$nextTick(() => lab.$el.querySelector(".file .refused, .file .caution, .unused")?.scrollIntoView({ block: "nearest" }));
    return answer;
  }

  /** @param {string} action @param {object} values */
  async change(action, values = {}) {
    const { lab } = this;
    await lab.controls.sent();
    if ((await lab.connection.askAndWait(action, values)).restart) lab.runner.running = false;
  }

  /** @param {FileRow} row */
  async commit({ role, text }) {
    if (this.texts[role] !== text) await this.change("use_file", { role, text: this.texts[role] });
  }

  /** @param {FileRow} row @param {string} name @param {string} choice */
  async choose({ role, text }, name, choice) {
    if (choice) await this.change("choose_option", { role, text, name, choice });
  }

  /** @param {string} form */
  async download(form) {
    await this.fetch("download", { form });
  }

  /** @param {string} action @param {object} values */
  async fetch(action, values) {
    await this.lab.controls.sent();
    const { file } = await this.lab.connection.askAndWait(action, values);
    if (file) saveAs(file.name, file.content);
  }

  async copyLink() {
    const { lab } = this;
    /** @type {HTMLInputElement | null} */ (lab.$el.querySelector("input.link"))?.select();
    if (navigator.clipboard) await navigator.clipboard.writeText(lab.address.link);
    else document.execCommand("copy"); // a classroom's http address has no clipboard
    lab.notice = lab.t("The link was copied.");
  }
}
