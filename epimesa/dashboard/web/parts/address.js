// The address holds the run on screen. After its # may come a model's text, or the key of one that this browser keeps.

import { keyOf, shelved } from "./storage.js";

const SETTLING_MILLISECONDS = 150; // browsers limit how often an address may change

export class Address {
  own = Object.seal({ timer: 0 });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  async open() {
    const { lab } = this;
    if (!lab.served) return lab.connection.slowly("resume");
    document.querySelector("meta[name=viewport]")?.setAttribute("content", "width=device-width, initial-scale=1");
    addEventListener("hashchange", () => location.reload());
    const [model, query] = [location.pathname.split("/").filter(Boolean).pop(), location.search];
    const { name, model: packed, kept, tab } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    const found = kept ? shelved("applied").find(({ key }) => key === kept) : null;
    lab.connection.waiting++; // or the front page would flash
    await lab.connection.send("describe", {});
    lab.connection.waiting--;
    if (packed || found) await lab.connection.slowly("open_text", { name: found?.name ?? name ?? "model", text: found?.text, packed, query });
    else if (model) await lab.connection.slowly("open", { model, query });
    else if (kept) lab.message = lab.t("This link works only in the browser that made it. Ask for the model's file.");
    else history.replaceState(history.state, "", "/" + query);
    if (lab.model && (tab in lab.tabs || lab.editor.isUnapplied)) lab.tab = tab in lab.tabs ? tab : "model";
  }

  showSoon() {
    const { lab, own } = this;
    clearTimeout(own.timer);
    if (!lab.served || !lab.state) return;
    const address = lab.state.link ?? lab.model.page ?? `#kept=${keyOf(lab.model)}`;
    own.timer = setTimeout(() => history.replaceState(history.state, "", "/" + address), SETTLING_MILLISECONDS);
  }

  /** A served page follows the link itself. @param {Event} event @param {string} model */
  async visit(event, model, tab = "world") {
    const { lab } = this;
    if (lab.served) return;
    event.preventDefault();
    lab.connection.compiling = null;
    if ((await lab.runner.restartWith("open", { model })).state) lab.tab = tab;
  }

  /** The text that was last applied in this browser. */
  get latest() {
    return this.lab.served ? shelved("applied")[0] : undefined;
  }

  get link() {
    const { state, served } = this.lab;
    return state.link && served ? new URL("/" + state.link, location.href).href : "";
  }
}
