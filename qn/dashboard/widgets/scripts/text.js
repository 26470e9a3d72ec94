// HTML from the server, which escaped every name in it. A position solved ahead can replace it.
import { follow, isAheadOf } from "./ahead.js";
import { server } from "./channel.js";
import { deliver } from "./early.js";
import { viewOf } from "./element.js";

function build(root) {
  let data, shown, unfollow;

  function paint(html) {
    if (html !== shown) root.innerHTML = shown = html;
  }

  const catchUp = () => paint(data.html);
  server.addEventListener("restart", catchUp);
  return {
    update(next) {
      data = next;
      unfollow ??= follow(data.key, ({ texts }) => paint(texts[data.key]));
      if (shown === undefined || !isAheadOf(data.heard)) catchUp();
    },
    remove() {
      unfollow();
      server.removeEventListener("restart", catchUp);
    },
  };
}

export default function ({ parentElement, data }) {
  return deliver(viewOf(parentElement, "qn-text", build), data);
}
