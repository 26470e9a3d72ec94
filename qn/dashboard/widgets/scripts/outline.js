// The outline of a path: a plain text box, over a copy of its text that carries the colours.
import { send, sentSince, server } from "./channel.js";
import { element, viewOf } from "./element.js";

const EXAMPLE = "Web\nin parallel:\n\tSearch\n\tsometimes, 20%: Database";

function build(root) {
  const copy = element("div", { ariaHidden: "true" });
  const box = element("textarea", { ariaLabel: "Path", placeholder: EXAMPLE, spellcheck: false });
  const remark = element("p", { id: `qn-remark-${Math.random()}`, role: "status" });
  const headings = element("div", { className: "qn-headings" });
  box.setAttribute("aria-describedby", remark.id);
  box.setAttribute("autocapitalize", "off");
  root.append(element("div", { className: "qn-page" }, element("div", {}, copy, box)), remark, headings);
  let data, pattern, colours;
  let settled = ""; // the text that was last sent, or last received
  let editedLine = null;

  const lineStart = (at) => (at ? box.value.lastIndexOf("\n", at - 1) + 1 : 0);
  const beforeCaret = () => box.value.slice(lineStart(box.selectionStart), box.selectionStart);
  const caretLine = () => box.value.slice(0, box.selectionStart).split("\n").length;
  const indentOf = (line) => /^[\t ]*/.exec(line)[0];
  const withoutBlankLines = (text) => text.replace(/^\s*$\n?/gm, "").trimEnd();
  const shows = (text) => withoutBlankLines(box.value) === withoutBlankLines(text);
  const opensBlock = (line) => pattern.exec(line.trim())?.[0] === line.trim();

  /** Replace a range as if by typing, so that the box's own undo knows of it. */
  function write(text, start = box.selectionStart, end = box.selectionEnd) {
    box.setSelectionRange(start, end);
    document.execCommand(text ? "insertText" : "delete", false, text);
  }

  function commit() {
    if (!shows(settled)) send({ key: data.key, value: box.value });
    settled = box.value;
    editedLine = null;
    paint();
  }

  function newLine() {
    const before = beforeCaret();
    const isBlank = /^\s+$/.test(before) && /^(\n|$)/.test(box.value.slice(box.selectionEnd));
    if (isBlank) return shift(-1);
    write(`\n${indentOf(before)}${opensBlock(before) ? "\t" : ""}`);
    commit();
  }

  /** Move the selected lines one level in or out. */
  function shift(levels) {
    const { selectionStart: start, selectionEnd: end } = box;
    const first = lineStart(start);
    const old = box.value.slice(first, Math.max(end, first + indentOf(box.value.slice(first)).length));
    const moved = levels > 0 ? old.replace(/^(?!$)|^$(?<!\n)/gm, "\t") : old.replace(/^(\t| {1,4})/gm, "");
    if (moved !== old) write(moved, first, first + old.length);
    if (start < end) box.setSelectionRange(first, first + moved.length);
  }

  function addHeading(text) {
    box.focus();
    box.selectionStart = box.selectionEnd = `${box.value}\n`.indexOf("\n", box.selectionEnd);
    if (beforeCaret().trim()) newLine();
    write(text);
    newLine();
  }

  box.addEventListener("beforeinput", (event) => {
    const indents = event.data === " " && !beforeCaret().trim() && caretLine() > 1;
    if (event.inputType !== "insertLineBreak" && !(indents && event.cancelable)) return;
    event.preventDefault();
    if (indents) write("\t");
    else newLine();
  });
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Tab") return;
    // Tab indents only at the start of a line, so that it can also leave the box.
    const [before, selected] = [beforeCaret(), box.value.slice(box.selectionStart, box.selectionEnd)];
    const applies = (!before.trim() || selected.includes("\n")) && caretLine() > 1;
    const indent = indentOf(box.value.slice(lineStart(box.selectionStart)));
    if (!applies || (event.shiftKey ? !indent : !hasRoom(indent))) return;
    event.preventDefault();
    shift(event.shiftKey ? -1 : 1);
  });
  box.addEventListener("input", ({ inputType }) => {
    editedLine = caretLine();
    if (/Paste|Drop|history/.test(inputType)) commit();
    else paint();
  });
  for (const moved of ["keyup", "pointerup"]) {
    box.addEventListener(moved, () => editedLine && editedLine !== caretLine() && commit());
  }
  box.addEventListener("blur", commit);

  /** Only a heading takes lines under it, so elsewhere Tab moves on. */
  function hasRoom(indent) {
    const above = box.value.slice(0, lineStart(box.selectionStart)).trimEnd().split("\n").at(-1);
    return indent.length < indentOf(above).length + Number(opensBlock(above));
  }

  function paint() {
    const isCurrent = box.value === settled && !sentSince(data.heard, data.key).length;
    let position = -1;
    const lines = box.value.split("\n").map((line) => {
      const [indent, text] = [indentOf(line), line.slice(indentOf(line).length)];
      const heading = pattern.exec(text)?.[0] ?? "";
      const stations = element("span", {}, text.slice(heading.length));
      const colour = colours.get(text.trim().replace(/( to | [×x*] )\d+$/, "").toLowerCase());
      if (text && !heading) stations.style.setProperty("--colour", colour || "var(--qn-line)");
      const guides = [...indent].map((space) => element(space === "\t" ? "i" : "span", {}, space));
      const isWrong = text.trim() && ++position === data.wrong && isCurrent;
      const parts = [...guides, element("b", {}, heading), stations, "\n"];
      return element("div", { className: isWrong ? "qn-wrong" : "" }, ...parts);
    });
    copy.replaceChildren(...lines);
    box.toggleAttribute("data-clean", box.value === settled);
  }

  /** The user's own text stays as typed, until the path changes for another reason, such as undo. */
  function refresh(isFromElsewhere) {
    const isBusy = box.value !== settled || sentSince(data.heard, data.key).length;
    if (!isBusy && (isFromElsewhere || (!data.isAsTyped && !shows(data.text)))) {
      settled = box.value = data.text;
    }
    remark.textContent = data.remark;
    remark.className = data.wrong === null ? "" : "qn-fault";
    box.ariaInvalid = String(data.wrong !== null);
    paint();
  }

  const restart = () => refresh(true);
  server.addEventListener("restart", restart);
  return {
    update(next) {
      const isFromElsewhere = !data || (next.heard === data.heard && next.text !== data.text);
      if (!data) {
        // The words can be typed, so the buttons stay out of the keyboard's way.
        for (const [textContent, words, title] of next.headings) {
          const onclick = () => addHeading(`${words}:`);
          const onmousedown = (event) => event.preventDefault();
          headings.append(element("button", { textContent, title, onclick, onmousedown, tabIndex: -1 }));
        }
      }
      data = next;
      pattern = new RegExp(`^${data.pattern}`, "i");
      colours = new Map(data.colours.map(([name, colour]) => [name.toLowerCase(), colour]));
      refresh(isFromElsewhere);
    },
    remove: () => server.removeEventListener("restart", restart),
  };
}

export default function ({ parentElement, data }) {
  const view = viewOf(parentElement, "qn-outline", build);
  view.update(data);
  return view.remove;
}
