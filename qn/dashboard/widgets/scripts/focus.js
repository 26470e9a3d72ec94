// Streamlit builds a widget anew when its value is set from outside, which drops the keyboard's
// focus. This gives it to the widget's successor, and lends it to an offer while one waits.

const EDITOR = ".st-key-editor";
const CONTROLS = ":is(input, select, textarea, button):enabled";

let last = null;
let lender = null;
let offer = null;

/** Return a function that finds this control, or the one that has taken its place. */
function finderOf(control) {
  // A widget's key is its name and a count, which goes up when it is built anew.
  const classes = control.closest("[class*='st-key-']").className;
  const name = /st-key-\S+?(?=-\d+(\s|$))/.exec(classes)?.[0];
  const label = control.ariaLabel;
  return () => {
    if (control.isConnected) return control;
    const editor = document.querySelector(EDITOR);
    const labelled = label && editor?.querySelector(`${CONTROLS}[aria-label="${CSS.escape(label)}"]`);
    const widget = name && editor?.querySelector(`[class*="${name}-"]`);
    return labelled || widget?.querySelector("[aria-checked=true], input") || null;
  };
}

const watcher = new MutationObserver(() => {
  const waiting = document.querySelector(".st-key-offer button");
  const isNew = waiting && waiting !== offer;
  const isLost = document.activeElement === document.body;
  offer = waiting;
  if (isNew && last && (isLost || document.activeElement === last())) {
    lender = last;
    waiting.focus();
  } else if (isLost) {
    (last?.() ?? lender?.())?.focus({ preventScroll: true });
  }
});

addEventListener("focusin", ({ target }) => {
  const editor = target.closest?.(EDITOR);
  last = editor && finderOf(target);
  if (!target.closest?.(".st-key-offer")) lender = null;
  if (editor) watcher.observe(editor, { childList: true, subtree: true });
});

// A click on nothing puts the focus away on purpose, and so does Done on a phone's keyboard.
addEventListener("focusout", ({ target }) => {
  queueMicrotask(() => {
    if (target.isConnected && !target.disabled && last?.() === target && document.hasFocus()) {
      last = null;
    }
  });
});
