/** Make an element with these properties and children. Text is never read as markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Return the view that a mount holds, made by `build(root)` the first time. */
export function viewOf(parent, className, build) {
  let root = parent.querySelector(`:scope > .${className}`);
  if (!root) {
    root = parent.appendChild(element("div", { className }));
    root.view = build(root);
  }
  return root.view;
}
