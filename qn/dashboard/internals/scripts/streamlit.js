// What the scripts need of Streamlit's markup and habits.

// Streamlit adds to the browser's history whenever the address changes, and ours changes with
// every edit. Back should leave the page; Undo is for edits.
const pushState = history.pushState.bind(history);
history.pushState = (state, title, address) => {
  const samePage = new URL(address, location.href).pathname === location.pathname;
  return samePage ? history.replaceState(state, title, address) : pushState(state, title, address);
};

// On a phone the list of pages would stay open, over the page that was chosen.
addEventListener("click", ({ target }) => {
  if (!target.closest?.("[data-testid=stSidebarNavLink]")) return;
  document.querySelector("[data-testid=stSidebarCollapseButton] button")?.click();
});

/** Screen readers can't count that list's nested items, nor can all keyboards scroll code. */
function mendAccess() {
  const pages = document.querySelector("[data-testid=stSidebarNavItems]");
  for (const part of pages ? [pages, ...pages.querySelectorAll("li")] : []) part.role = "none";
  for (const code of document.querySelectorAll("pre:not([tabindex])")) code.tabIndex = 0;
}
mendAccess();
setInterval(mendAccess, 500); // these load late, and watching the page for them would slow a drag

/** Call back whenever the page has connected to a server again. */
export function whenConnected(callback) {
  new MutationObserver(([{ target }]) => {
    if (target.getAttribute("data-test-connection-state") === "CONNECTED") callback();
  }).observe(document.querySelector(".stApp"), { attributeFilter: ["data-test-connection-state"] });
}

/**
 * Call back with the text of each message from the server as soon as it comes, while Streamlit has
 * yet to render it. A script's data stands in that text as JSON.
 */
export function overhear(callback) {
  const { send } = WebSocket.prototype;
  const listener = ({ data }) => callback(new TextDecoder().decode(data));
  WebSocket.prototype.send = function (message) {
    if (this.url.endsWith("/_stcore/stream")) this.addEventListener("message", listener);
    send.call(this, message);
  };
}

/** Load Streamlit's own chart module, which leaves Plotly behind as a global. */
export async function loadPlotly(address) {
  await import(new URL(address, document.baseURI));
  if (!window.Plotly) throw new Error("Streamlit's chart module no longer sets window.Plotly.");
}

/** Streamlit keeps light or dark by the path that was opened, so a link to another would lose it. */
export function shareTheme(pages) {
  const paths = ["", ...pages].map((page) => new URL(`./${page}`, document.baseURI).pathname);
  const setItem = Storage.prototype.setItem;
  Storage.prototype.setItem = function (key, value) {
    const version = key.match(/^stActiveTheme-.*(-v\d+)$/)?.[1];
    const others = version ? paths.map((path) => `stActiveTheme-${path}${version}`) : [];
    for (const each of [key, ...others]) setItem.call(this, each, value);
  };
}
