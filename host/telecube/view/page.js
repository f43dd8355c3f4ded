// viser would put its socket in the address bar.
history.replaceState = () => {};

// A slider's field follows the robot. While it has the focus, its text and selection are the
// user's alone, and viser hears of the text on Enter, on leaving, or after a pause.
const PAUSE_MS = 1000;
const PLAIN = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value");
let typing = null;

function begin(field) {
  const own = Object.getOwnPropertyDescriptor(field, "value"); // React's, which notes each change
  Object.defineProperty(field, "value", { ...own, set: () => {} });
  // To place its caret, the field would also take the focus back after it has been left.
  field.setSelectionRange = field.focus = () => {};
  return { field, own, unsent: false, sending: false, timer: 0 };
}

// Whole, since viser would drop what it cannot read, and take "1,5" for 15 or "1 cm" for 1.
function numberIn(text) {
  const found = /^\s*\+?(-?(?:\d+[.,]?\d*|[.,]\d+))\s*(?:mm\s*)?$/.exec(text);
  return found && found[1].replace(",", ".");
}

function tell(text) {
  const { field, own } = typing;
  own.set.call(field, "?"); // React ignores a text that it has seen
  PLAIN.set.call(field, text);
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

function send() {
  const { field } = typing;
  const { value, selectionStart, selectionEnd } = field;
  const number = numberIn(value);
  clearTimeout(typing.timer);
  if (!typing.unsent || number === null) return;
  typing.unsent = false;
  typing.sending = true;
  // The field also ignores the number that it holds, so it is emptied first, which commands
  // nothing. Twice, since the first time may bring on a redraw that was due, and fill it again.
  ["", "", number].forEach(tell);
  typing.sending = false;
  PLAIN.set.call(field, value);
  HTMLInputElement.prototype.setSelectionRange.call(field, selectionStart, selectionEnd);
}

function refuse(text) {
  const note = document.getElementById("tc-refusal");
  note.textContent = text && `"${text}" was not used. Type a plain number, such as 2.5.`;
  note.hidden = !text;
}

addEventListener("pointerdown", () => refuse(""), true);

addEventListener("focusin", ({ target }) => {
  if (target.matches?.("input[inputmode]") && typing?.field !== target) typing = begin(target);
}, true);

addEventListener("input", (event) => {
  if (event.target !== typing?.field || typing.sending) return;
  event.stopPropagation();
  clearTimeout(typing.timer);
  typing.unsent = true;
  typing.timer = setTimeout(send, PAUSE_MS);
}, true);

// By these too, viser would get at the text as it stands.
for (const kind of ["change", "paste"])
  addEventListener(kind, (event) => event.target === typing?.field && event.stopPropagation(), true);

addEventListener("focusout", (event) => {
  const { target } = event;
  if (target !== typing?.field) return;
  event.stopPropagation(); // viser would turn a refused number into the nearest end, and send that
  send();
  refuse(typing.unsent ? target.value.trim() : "");
  Object.defineProperty(target, "value", typing.own);
  target.value = target.defaultValue; // where React keeps what it would have shown
  typing = null;
}, true);

addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (!(target instanceof HTMLInputElement)) return;
  // viser would keep the caret from passing a letter.
  if (target === typing?.field && (key === "ArrowLeft" || key === "ArrowRight"))
    event.stopPropagation();
  if (target === typing?.field && (key === "Enter" || key === "Escape")) {
    typing.unsent &&= key === "Enter";
    target.blur();
  }
  // viser ignores hotkeys while a field has the focus.
  if (key === "Escape")
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, code: key, bubbles: true }));
}, true);

// A plot starts with no size, and forgets to lay out its axes if new data come with its first
// size. This event, meant for a change of zoom, has every plot lay them out again.
new MutationObserver((changes) => {
  const resized = ({ target, oldValue }) =>
    target.closest(".uplot") && oldValue !== target.getAttribute("width");
  if (changes.some(resized)) setTimeout(() => dispatchEvent(new Event("dppxchange")));
}).observe(document, { subtree: true, attributeFilter: ["width"], attributeOldValue: true });
