// Phrases and numbers in the reader's language.

import { store, stored } from "./storage.js";

const LOCALES = { en: "en", pt: "pt-BR" };
const NUMBER_FORMATS = Object.fromEntries(
  Object.entries(LOCALES).map(([language, locale]) => [
    language,
    [{ maximumFractionDigits: 0 }, { maximumSignificantDigits: 3 }].map((style) => new Intl.NumberFormat(locale, style)),
  ]),
);

/** @returns {Language} */
function firstLanguage() {
  const wanted = new URLSearchParams(location.search).get("lang") || stored("language") || navigator.language;
  return wanted.toLowerCase().startsWith("pt") ? "pt" : "en";
}

export class Words {
  language = firstLanguage();
  /** @type {Readonly<Record<string, string>>} */
  phrases = {};

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** @param {Record<string, string>} phrases */
  take(phrases) {
    this.phrases = Object.freeze(phrases);
    if (this.lab.served) document.documentElement.lang = LOCALES[this.language];
  }

  /** @param {Language} language */
  async speak(language) {
    const { lab } = this;
    this.language = language;
    lab.message = lab.notice = "";
    store("language", language);
    await lab.connection.ask(lab.model ? "resume" : "describe");
  }

  /** @param {string} phrase @param {Record<string, unknown>} values */
  say(phrase, values = {}) {
    return (this.phrases[phrase] || phrase).replace(/\{(\w+)\}/g, (_, name) => String(values[name]));
  }

  /** @param {Value} value */
  number(value) {
    if (typeof value !== "number") return value === null ? "–" : String(value);
    return NUMBER_FORMATS[this.language][Math.abs(value) < 100 ? 1 : 0].format(value || 0); // never minus zero
  }

  /** As it stands in a box. @param {Pick<Control, "share" | "kind">} control @param {Value} value */
  typed({ share, kind }, value) {
    if (typeof value !== "number") return value === null ? "" : String(value);
    const text = String(kind === "int" ? value : Number((share ? 100 * value : value).toPrecision(5)));
    return this.language === "pt" ? text.replace(".", ",") : text;
  }

  /** As the server reads it. @param {Pick<Control, "share" | "kind">} control @param {string} text */
  untyped({ share, kind }, text) {
    if (kind === "str") return text;
    const grouped = this.language === "pt" ? /^[1-9]\d{0,2}(\.\d{3})+$/ : /^[1-9]\d{0,2}(,\d{3})+$/;
    text = text.trim();
    if (kind === "int" && grouped.test(text)) return text.replace(/\D/g, "");
    if (this.language === "pt") text = text.replace(",", ".");
    return share && !text.endsWith("%") && text ? text + "%" : text;
  }
}
