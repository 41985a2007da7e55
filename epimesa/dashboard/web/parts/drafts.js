// Vue writes a box's bound value into it at every update of the page, which would wipe out what is being typed.
// So a box that acts only on Enter, or on losing the focus, shows its draft until then.

export class Drafts {
  /** What has been typed in each box and not yet acted on. @type {Record<string, string | undefined>} */
  texts = {};

  /** @param {string} box @param {string} saved the text that it has without a draft */
  shown(box, saved) {
    return this.texts[box] ?? saved;
  }

  /** @param {string} box @param {string} saved @param {string} typed */
  type(box, saved, typed) {
    // Text that is back as it was sends no change event, so nothing would ever drop its draft.
    this.texts = { ...this.texts, [box]: typed === saved ? undefined : typed };
  }

  /** Drops the draft once the action on it has ended, well or badly. @param {string} box @param {Promise<void>} action */
  async dropAfter(box, action) {
    const typed = this.texts[box];
    await action;
    if (this.texts[box] === typed) this.texts = { ...this.texts, [box]: undefined };
  }
}
