// CodeMirror, from its text. The page or the notebook may have a CodeMirror and a module loader of its own.

/** @param {CodeLibrary} given @returns {CodeMirrorLibrary} */
export function loadLibrary({ scripts, styles }) {
  const module = { exports: {} };
  // Each takes itself for a CommonJS module, and so leaves RequireJS and the page's globals alone.
  for (const script of scripts) new Function("module", "exports", "require", script)(module, {}, () => module.exports);
  addStyles(styles.join("\n"));
  return /** @type {CodeMirrorLibrary} */ (module.exports);
}

/** For the lab alone, or they would restyle a notebook's cells. @param {string} text */
function addStyles(text) {
  const style = Object.assign(document.createElement("style"), { textContent: text });
  document.head.append(style);
  for (const rule of style.sheet?.cssRules ?? []) {
    if (rule instanceof CSSStyleRule) rule.selectorText = rule.selectorText.replace(/^|,/g, "$& .epimesa ");
  }
}
