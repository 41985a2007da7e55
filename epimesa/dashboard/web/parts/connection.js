// Talking to the server, which answers in order.

const POLL_MILLISECONDS = 200;

/** @param {number} milliseconds */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** With its arrays put back, as `page.py` took them out. @param {unknown} value @param {DataView[]} buffers @returns {unknown} */
function unpacked(value, buffers) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((item) => unpacked(item, buffers));
  if ("buffer" in value && typeof value.buffer === "number" && "kind" in value) {
    const { buffer, byteOffset, byteLength } = buffers[value.buffer];
    const copy = /** @type {ArrayBuffer} */ (buffer.slice(byteOffset, byteOffset + byteLength)); // which is aligned
    if (value.kind === "Uint8Array") return new Uint8Array(copy);
    return value.kind === "Uint16Array" ? new Uint16Array(copy) : new Float64Array(copy);
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpacked(item, buffers)]));
}

export class Connection {
  id = Math.random().toString(36).slice(2);
  waiting = 0;
  /** The model that the page waits for. @type {Answer["compiling"] | null} */
  compiling = null;
  secondsCompiling = 0;
  // Vue leaves what is sealed or frozen alone. Each part keeps there what changes often, or is not shown.
  own = Object.seal({
    count: 0,
    replies: /** @type {Map<string, (answer: Answer) => void>} */ (new Map()),
    gone: false,
    polling: false,
    stale: false,
  });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** @param {string} action @param {object} values @param {ArrayBuffer} [content] @returns {Promise<Answer>} */
  send(action, values, content) {
    const id = `${this.id}-${this.own.count++}`;
    if (!this.own.gone) this.lab.request({ id, action, language: this.lab.words.language, arguments: values }, content && [content]);
    return new Promise((resolve) => this.own.replies.set(id, resolve));
  }

  /** @param {string} id @param {unknown} packed @param {DataView[]} buffers */
  receive(id, packed, buffers) {
    const resolve = this.own.replies.get(id);
    if (!resolve) return; // another view of this widget asked
    this.own.replies.delete(id);
    const answer = /** @type {Answer} */ (unpacked(packed, buffers));
    this.lab.take(answer);
    resolve(answer);
  }

  /** And again, if its model has first to be compiled. @param {string} action @param {object} values @param {ArrayBuffer} [content] */
  async ask(action, values = {}, content) {
    let answer = await this.send(action, values, content);
    while (answer.compiling) {
      const [awaited, began] = [Object.freeze(answer.compiling), performance.now()];
      this.compiling = awaited;
      do {
        this.secondsCompiling = Math.floor((performance.now() - began) / 1000);
        await pause(POLL_MILLISECONDS);
        if (this.own.gone || this.compiling !== awaited) return {}; // the user went elsewhere
      } while (!(await this.send("is_compiled", { unit: awaited.unit })).is_compiled);
      if (this.compiling !== awaited) return {};
      answer = await this.send(action, values, content);
      this.compiling = null;
    }
    return answer;
  }

  /** For what the user waits on. @param {string} action @param {object} [values] @param {ArrayBuffer} [content] */
  async slowly(action, values, content) {
    this.lab.message = this.lab.notice = "";
    this.waiting++;
    const answer = await this.ask(action, values, content);
    this.waiting--;
    return answer;
  }

  /** Follows the work behind the run, until it is done. */
  async poll() {
    const { own, lab } = this;
    own.stale = true;
    if (own.polling) return;
    own.polling = true;
    while (!own.gone && (own.stale || lab.behind.busy)) {
      await pause(POLL_MILLISECONDS);
      own.stale = false;
      if (!(await this.ask("poll")).behind) break;
    }
    own.polling = false;
  }
}
