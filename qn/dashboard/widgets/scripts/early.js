// Streamlit renders the whole page before it hands a script its data. After an edit, the answer's
// texts and charts take theirs straight from the server's message instead.
import { overhear } from "./internals.js";

const mounted = new Map(); // by key, a view and the data that it has
let session = null;

overhear((text) => {
  // The session's name is a secret, so no text from a model can pass for a script's data.
  const start = text.indexOf(`[{"session": "${session}"`);
  if (start < 0) return;
  const [data] = JSON.parse(text.slice(start, text.lastIndexOf("}]") + 2));
  const last = mounted.get(data.key);
  if (last && data.heard > last.data.heard) deliver(last.view, data);
});

/** Update a view, unless it has newer data already. Return what removes the view. */
export function deliver(view, data) {
  const last = mounted.get(data.key);
  if (last?.view !== view || last.data.session !== data.session || data.heard >= last.data.heard) {
    session = data.session;
    mounted.set(data.key, { view, data });
    view.update(data);
  }
  return () => {
    if (mounted.get(data.key)?.view === view) mounted.delete(data.key);
    view.remove();
  };
}
