// The front page's list of the projects that this browser keeps.

import { deleteProject, earlierTexts, forgetEarlierText, keptProjects, renameProject } from "./storage.js";

const FEW = 6;

export class Projects {
  /** @type {Readonly<Kept[]>} */
  all = [];
  /** Models that an earlier release kept. @type {ReturnType<typeof earlierTexts>} */
  earlier = [];
  showsAll = false;

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
    // Another tab may have saved one meanwhile, or the Back button may have brought this page out of memory.
    for (const event of ["focus", "pageshow"]) addEventListener(event, () => lab.cards && this.refresh());
  }

  async refresh() {
    this.all = Object.freeze(await keptProjects());
    this.earlier = earlierTexts("applied");
  }

  get shown() {
    return this.showsAll ? this.all : this.all.slice(0, FEW);
  }

  /** @param {Kept} kept */
  nameOf({ project, title }) {
    return project.name || title;
  }

  /** @param {Kept} kept */
  about({ project, title, saved }) {
    const { t, words } = this.lab;
    const files = Object.keys(project.files).join(", ");
    const fits = project.fits.length ? t("Fits: {count}", { count: project.fits.length }) : "";
    return [words.moment(saved), project.name && title, files, fits].filter(Boolean).join(" · ");
  }

  /** A served page follows the link itself. @param {Event} event @param {Kept} kept */
  async visit(event, kept) {
    if (this.lab.served) return;
    event.preventDefault();
    await this.lab.project.open(kept);
  }

  /** @param {Kept} kept */
  async rename(kept) {
    const name = prompt(this.lab.t("Name of the project"), this.nameOf(kept));
    if (name !== null) await renameProject(kept.id, name.trim().slice(0, 200));
    await this.refresh();
  }

  /** @param {string} name */
  mayDelete(name) {
    return confirm(this.lab.t("Delete {name} from this browser? That cannot be undone.", { name }));
  }

  /** @param {Kept} kept */
  async delete(kept) {
    if (this.mayDelete(this.nameOf(kept))) await deleteProject(kept.id);
    await this.refresh();
  }

  /** @param {NamedText & {key: string}} text */
  deleteEarlier({ name, key }) {
    if (this.mayDelete(name)) forgetEarlierText("applied", key);
    return this.refresh();
  }

  /** @param {Kept} kept */
  async download(kept) {
    await this.lab.project.archive(kept.project, this.nameOf(kept), await this.lab.project.load(kept));
  }
}
