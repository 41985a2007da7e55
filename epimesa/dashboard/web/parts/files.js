// Bringing and taking files.

/** @param {string} name @param {BlobPart} content */
export function saveAs(name, content) {
  const anchor = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([content])) });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
}

export class Files {
  observedText = "";

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** @param {State} state */
  takeState({ observed_name }) {
    if (observed_name !== this.lab.state?.observed_name) this.observedText = observed_name;
  }

  /** @param {string} role @param {HTMLInputElement} input @returns {Promise<Answer>} */
  async upload(role, input) {
    const { lab } = this;
    const file = input.files?.[0];
    if (!file) return {};
    const content = file.size <= lab.largestFile && (await file.arrayBuffer());
    input.value = "";
    const values = { file: file.name, most: lab.largestFile / 1e6 };
    if (!content || !file.size) {
      lab.message = content ? lab.t("{file} is empty.", values) : lab.t("{file} is larger than {most} MB, the lab's limit.", values);
      return {};
    }
    const answer = await lab.connection.slowly("upload", { role, name: file.name }, content);
    if (answer.restart) lab.runner.running = false;
    if (answer.kept_as && role === "observed") this.observedText = answer.kept_as;
    else if (answer.kept_as) lab.controls.texts[role] = answer.kept_as;
    if (!answer.error && role !== "text" && lab.tab !== "fit") lab.notice = lab.t("{file} was read.", values);
    return answer;
  }

  /** @param {string} form */
  async download(form) {
    await this.lab.controls.sent();
    const { file } = await this.lab.connection.slowly("download", { form });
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
