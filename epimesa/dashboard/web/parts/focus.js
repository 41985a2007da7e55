// An action may take away the control that had the keyboard's focus. The focus then stays where that control was.

export class Focus {
  own = Object.seal({ path: /** @type {EventTarget[]} */ ([]) });

  /** @param {Lab} lab */
  constructor(lab) {
    this.lab = lab;
  }

  /** @param {FocusEvent} event */
  note(event) {
    this.own.path = event.composedPath();
  }

  /** Restores the focus if it was lost. It is called after each update of the page. */
  keep() {
    const [last, ...around] = this.own.path.filter((one) => one instanceof HTMLElement);
    if (!last || isUsable(last) || ![document.body, last, null].includes(/** @type {HTMLElement} */ (document.activeElement))) return;
    const nearest = around.find((one) => isUsable(one) && this.lab.$el.contains(one));
    if (!nearest) return;
    if (!nearest.hasAttribute("tabindex")) nearest.tabIndex = -1;
    nearest.focus({ preventScroll: true });
  }
}

/** @param {HTMLElement} element */
const isUsable = (element) => element.getClientRects().length > 0 && !element.matches(":disabled");
