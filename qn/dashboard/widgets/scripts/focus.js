// Streamlit builds a widget anew when its value is set from outside, which drops the keyboard's
// focus. This gives it to the widget's successor, and lends it to a question while one waits.

const EDITOR = ".st-key-editor";
const CONTROLS = ":is(input, select, textarea, button):enabled";

let last = null;
let beforeButton = null; // where to go back to, since a button may be gone once it is pressed
let question = null;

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
  const asked = document.querySelector(".st-key-question button");
  const isNew = asked && asked !== question;
  const isLost = document.activeElement === document.body;
  question = asked;
  if (!last) return;
  if (isNew && (isLost || document.activeElement === last())) asked.focus();
  else if (isLost) (last() ?? beforeButton?.())?.focus({ preventScroll: true });
});

addEventListener("focusin", ({ target }) => {
  const editor = target.closest?.(EDITOR);
  beforeButton = editor && target.matches("button:not([role])") ? (beforeButton ?? last) : null;
  last = editor && finderOf(target);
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
