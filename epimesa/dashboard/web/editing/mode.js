// Reads a model's text for CodeMirror. Unlike its own TOML mode, this knows under which keys each word stands.

const BARE_KEY = /^[\p{L}\p{N}_-]+/u;
const NEW_STATEMENT = /^\s*(\[\[?\p{L}|[\p{L}\p{N}_".-]+\s*=)/u;

/** @returns {ParserState} */
const startState = () => ({ expects: "key", table: [], keys: [], open: [], quote: "" });

/** The keys that lead to this point from the top of the file, without indices into lists. @param {ParserState} state */
export const pathOf = ({ table, keys, open }) => [...(open.at(-1)?.path ?? table), ...keys];

/** @param {string} word */
export const unquoted = (word) => word.replace(/^["']|["']$/g, "");

/** Whatever was left unfinished on the line before does not spoil this one. @param {ParserState} state @param {string} line */
export function beginLine(state, line) {
  if (state.quote.length === 3) return;
  state.quote = "";
  if (state.open.at(-1)?.closer !== "]" || NEW_STATEMENT.test(line)) Object.assign(state, { expects: "key", keys: [], open: [] });
}

/** @param {CodeStream} stream @param {ParserState} state */
function token(stream, state) {
  if (stream.sol()) beginLine(state, stream.string);
  if (state.quote) return readText(stream, state);
  if (stream.eatSpace()) return null;
  if (stream.match(/^#.*/)) return "comment";
  if (state.expects === "header") return readHeader(stream, state);
  if (state.expects === "value") return readValue(stream, state);
  return readKey(stream, state);
}

/** @param {CodeStream} stream */
const readName = (stream) => stream.match(BARE_KEY) || stream.match(/^("[^"]*"|'[^']*')/);

/** @param {CodeStream} stream @param {ParserState} state */
function readHeader(stream, state) {
  if (!readName(stream)) return stream.next() && "header";
  state.table = [...state.table, unquoted(stream.current())];
  return "header key";
}

/** @param {CodeStream} stream @param {ParserState} state */
function readKey(stream, state) {
  if (!state.open.length && !state.keys.length && stream.match(/^\[\[?/)) {
    Object.assign(state, { expects: "header", table: [] });
    return "header";
  }
  if (!readName(stream)) return readSign(stream, state);
  state.keys = [...state.keys, unquoted(stream.current())];
  return "key";
}

/** @param {CodeStream} stream @param {ParserState} state */
function readValue(stream, state) {
  if (stream.match(/^("{3}|'{3}|["'])/)) {
    state.quote = stream.current();
    return readText(stream, state);
  }
  if (stream.match(/^(true|false)\b/)) return "atom";
  if (stream.match(/^[-+]?\d[\w.:+-]*/)) return "number";
  return stream.match(BARE_KEY) ? null : readSign(stream, state);
}

/** @param {CodeStream} stream @param {ParserState} state */
function readText(stream, state) {
  while (state.quote && !stream.eol()) {
    if (stream.match(state.quote)) state.quote = "";
    else if (stream.next() === "\\" && state.quote[0] === '"') stream.next();
  }
  return "string";
}

/** @param {CodeStream} stream @param {ParserState} state */
function readSign(stream, state) {
  const sign = stream.next();
  if (sign === "=") state.expects = "value";
  if (sign === "[" || sign === "{") state.open = [...state.open, { closer: sign === "[" ? "]" : "}", path: pathOf(state) }];
  const closer = state.open.at(-1)?.closer;
  if (sign === closer) Object.assign(state, { expects: "value", keys: [], open: state.open.slice(0, -1) });
  else if (closer && /[[{,]/.test(sign ?? "")) Object.assign(state, { expects: closer === "}" ? "key" : "value", keys: [] });
  return null;
}

export const MODE = { startState, token };
