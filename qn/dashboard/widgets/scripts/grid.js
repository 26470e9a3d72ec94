// A table of text boxes. It sends text as typed; the server does all the reading.
import { send, sentSince, server } from "./channel.js";
import { element, viewOf } from "./element.js";
import "./focus.js";

const BOXES = ":is(input, select, button):enabled:not([hidden])";

/** Make `parent` hold a child for each item, reusing children so that focus and typing survive. */
function reconcile(parent, items, identify, make) {
  const ids = items.map(identify);
  for (const child of [...parent.children]) if (!ids.includes(child.dataset.id)) child.remove();
  return items.map((item, position) => {
    let child = parent.children[position];
    if (child?.dataset.id !== ids[position]) {
      const known = [...parent.children].find((other) => other.dataset.id === ids[position]);
      child = parent.insertBefore(known ?? make(item), child ?? null);
      child.dataset.id = ids[position];
    }
    return child;
  });
}

function assign(target, properties) {
  for (const [key, value] of Object.entries(properties)) {
    if (target[key] !== value) target[key] = value;
  }
}

function build(root) {
  const [head, body] = [element("tr"), element("tbody")];
  const add = element("button", { className: "qn-add" });
  const fault = element("p", { className: "qn-fault" });
  root.append(element("div", {}, element("table", {}, element("thead", {}, head), body)), fault, add);
  let data;
  let activeRow = null;
  let rowsBeforeAdding = null;

  const tell = (value) => send({ key: data.key, value });
  add.addEventListener("click", () => {
    rowsBeforeAdding = data.rows.map((row) => String(row.id));
    tell({ add: true });
  });

  /** Tab passes along one row and then leaves the grid. The arrows go from row to row. */
  function markTabStops() {
    if (!activeRow?.isConnected) activeRow = body.firstChild;
    for (const box of body.querySelectorAll("input, select, button")) {
      assign(box, { tabIndex: activeRow.contains(box) ? 0 : -1 });
    }
  }
  body.addEventListener("focusin", ({ target }) => {
    activeRow = target.closest("tr");
    markTabStops();
  });
  body.addEventListener("keydown", (event) => {
    const step = { ArrowUp: "previousElementSibling", ArrowDown: "nextElementSibling" }[event.key];
    if (!step || event.altKey || event.isComposing) return;
    event.preventDefault();
    const cell = event.target.parentElement;
    let row = cell.parentElement[step];
    while (row && !row.cells[cell.cellIndex].querySelector(BOXES)) row = row[step];
    row?.cells[cell.cellIndex].firstChild.focus();
  });

  function makeBox(row, column) {
    const enter = (block) => tell({ row: row.id, column: column.key, block });
    if (column.options.length) {
      return element("select", { onchange: (event) => enter([[event.target.value]]) });
    }
    const box = element("input", { type: "text", size: 1, spellcheck: false, autocomplete: "off" });
    const setClean = (clean) => box.toggleAttribute("data-clean", clean);
    const commit = () => {
      if (box.hasAttribute("data-clean")) return;
      setClean(true);
      enter([[box.value]]);
    };
    setClean(true);
    box.addEventListener("input", () => setClean(false));
    box.addEventListener("focus", () => box.select());
    // A browser leaves a cell where it is if only the pinned names or sums cover it.
    box.addEventListener("focus", () => box.scrollIntoView({ block: "nearest", inline: "nearest" }));
    box.addEventListener("blur", commit);
    box.addEventListener("paste", (event) => {
      const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
      if (!/[\t\r\n]/.test(text)) return;
      event.preventDefault();
      setClean(true);
      enter(text.split(/\r\n|\r|\n/).map((line) => line.split("\t")));
    });
    box.addEventListener("keydown", ({ key, isComposing }) => {
      if (isComposing) return;
      if (key === "Enter") commit();
      if (key === "Escape") setClean(true);
      if (key === "Enter" || key === "Escape") {
        refresh();
        box.select();
      }
    });
    return box;
  }

  function showCell(td, row, column, cell, waiting) {
    assign(td, {
      className: `${column.is_name ? "qn-name" : ""} ${cell.fault ? "qn-wrong" : ""}`,
      title: cell.fault ?? (cell.text.length > 7 ? cell.text : ""),
    });
    const box = td.firstChild;
    assign(box, { ariaLabel: column.label.replace("{}", () => row.name) || null });
    if (!column.write) return assign(box, { textContent: cell.text });
    assign(box, { disabled: cell.fixed, ariaInvalid: String(Boolean(cell.fault)) });
    if (box.tagName === "INPUT") assign(box, { placeholder: cell.fixed ? "" : column.empty });
    else if (`${[...box.options].map(({ value }) => value)}` !== `${column.options}`) {
      box.replaceChildren(...column.options.map((text) => new Option(text, text)));
    }
    const typing = box.tagName === "INPUT" && !box.hasAttribute("data-clean");
    const sent = waiting.some((edit) => edit.row === row.id && edit.column === column.key);
    if (typing || sent || box.value === cell.text) return;
    box.value = cell.text;
    if (box === document.activeElement) box.select?.();
  }

  /** Go to a row that was just added, or to the neighbour of one that was removed. */
  function moveFocus(formerPosition, waiting) {
    const rows = [...body.children];
    const added = rowsBeforeAdding && rows.findLast((tr) => !rowsBeforeAdding.includes(tr.dataset.id));
    if (added || !waiting.length) rowsBeforeAdding = null;
    if (added && document.activeElement === add) added.querySelector(BOXES)?.focus();
    if (formerPosition !== null && !body.contains(document.activeElement)) {
      ((rows[formerPosition] ?? rows.at(-1))?.querySelector(BOXES) ?? add).focus();
    }
  }

  function refresh() {
    const waiting = sentSince(data.heard, data.key);
    const focusedAt = body.contains(document.activeElement) ? activeRow.sectionRowIndex : null;
    const columns = [...data.columns, { key: "remove", heading: "", options: [] }];
    const byKey = (column) => column.key;
    reconcile(head, columns, byKey, () => element("th", {}, element("span"))).forEach((th, position) => {
      const { heading, help, is_name: isName } = columns[position];
      assign(th.firstChild, { textContent: heading });
      assign(th, { title: help || heading, className: isName ? "qn-name" : "" });
      th.toggleAttribute("data-help", Boolean(help));
    });
    reconcile(body, data.rows, (row) => String(row.id), () => element("tr")).forEach((tr, index) => {
      const row = data.rows[index];
      tr.style.setProperty("--colour", row.colour ?? "transparent");
      tr.toggleAttribute("data-plain", !row.colour);
      const make = (column) => {
        if (column.key !== "remove") {
          return element("td", {}, column.write ? makeBox(row, column) : element("span"));
        }
        const onclick = () => tell({ remove: row.id });
        return element("td", {}, element("button", { textContent: "×", onclick }));
      };
      const cells = reconcile(tr, columns, byKey, make);
      row.cells.forEach((cell, at) => showCell(cells[at], row, columns[at], cell, waiting));
      const label = `Remove ${row.name}`;
      assign(cells.at(-1).firstChild, { ariaLabel: label, title: label, hidden: !data.noun });
    });
    markTabStops();
    moveFocus(focusedAt, waiting);
    const wrong = data.rows.flatMap((row) => row.cells).find((cell) => cell.fault);
    assign(fault, { textContent: wrong?.fault ?? "", hidden: !wrong });
    assign(add, { textContent: `Add a ${data.noun}`, hidden: !data.noun });
    root.style.setProperty("--columns", data.columns.length);
    head.hidden = !data.rows.length;
    fitHeadings();
  }

  /** Names that don't fit above the routing's columns are written upwards. */
  let fitted = "";
  function fitHeadings() {
    const names = [...head.querySelectorAll("[data-id^=to]")];
    const layout = names.length && `${root.clientWidth} ${names.map((th) => th.textContent)}`;
    if (!layout || layout === fitted) return;
    fitted = layout;
    root.classList.remove("qn-upright");
    root.classList.toggle("qn-upright", names.some((th) => th.scrollWidth > th.clientWidth));
  }
  new ResizeObserver(() => requestAnimationFrame(fitHeadings)).observe(root);

  server.addEventListener("restart", refresh);
  return {
    update(next) {
      data = next;
      refresh();
    },
    remove: () => server.removeEventListener("restart", refresh),
  };
}

export default function ({ parentElement, data }) {
  const view = viewOf(parentElement, "qn-grid", build);
  view.update(data);
  return view.remove;
}
