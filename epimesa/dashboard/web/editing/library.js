// Loads CodeMirror from its source text, without disturbing any CodeMirror or module loader that a notebook has.

/** @param {CodeLibrary} given @returns {CodeMirrorLibrary} */
export function loadLibrary({ scripts, styles }) {
  const module = { exports: {} };
  // Each takes itself for a CommonJS module, and so leaves RequireJS and the page's globals alone.
  for (const script of scripts) new Function("module", "exports", "require", script)(module, {}, () => module.exports);
  addStyles(styles.join("\n"));
  return /** @type {CodeMirrorLibrary} */ (module.exports);
}

/** Adds the styles for the lab only. Otherwise they would restyle a notebook's cells. @param {string} text */
function addStyles(text) {
  const style = Object.assign(document.createElement("style"), { textContent: text });
  document.head.append(style);
  for (const rule of style.sheet?.cssRules ?? []) {
    if (rule instanceof CSSStyleRule) rule.selectorText = rule.selectorText.replace(/^|,/g, "$& .epimesa ");
  }
}
