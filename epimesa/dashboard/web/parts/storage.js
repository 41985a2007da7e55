// The browser's storage, which may be off or full.

const MOST_TEXTS = 30;

/** @param {string} key */
export function stored(key) {
  try {
    return localStorage.getItem(`epimesa.${key}`);
  } catch {
    return null;
  }
}

/** Returns whether it could. @param {string} key @param {string} value */
export function store(key, value) {
  try {
    localStorage.setItem(`epimesa.${key}`, value);
    return true;
  } catch {
    return false;
  }
}

/** Models' texts, the newest first. @param {"drafts" | "applied"} shelf @returns {(NamedText & {key: string})[]} */
export function shelved(shelf) {
  try {
    return JSON.parse(stored(shelf) ?? "[]");
  } catch {
    return [];
  }
}

/** With no text, the key's is dropped. @param {"drafts" | "applied"} shelf @param {string} key @param {NamedText} [text] */
export function shelve(shelf, key, text) {
  const others = shelved(shelf).filter((one) => one.key !== key);
  return store(shelf, JSON.stringify(text ? [{ ...text, key }, ...others].slice(0, MOST_TEXTS) : others));
}

/** @param {Model} model */
export const keyOf = (model) => `${model.name}-${model.version}`;
