// Text to copy, with its button.

import { make, setText } from "./dom.js";

/**
 * @param {string} title
 * @param {string} text
 * @param {string} [note]
 */
export function snippet(title, text, note) {
  const words = text.split(/(\s+)/).map((piece) => (piece.trim() ? make("span", {}, piece) : piece));
  const code = make("pre", {}, ...words);
  const copy = make("button", { type: "button", className: "small", ariaLive: "polite" }, "Copy");
  copy.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text);
      setText(copy, "Copied");
    } catch {
      // There is no clipboard without HTTPS, or without permission.
      getSelection()?.selectAllChildren(code);
      setText(copy, "Selected");
    }
  });
  copy.addEventListener("blur", () => setText(copy, "Copy"));
  const head = make("div", { className: "row" }, make("h3", {}, title), copy);
  const block = make("div", { className: "command", role: "group", ariaLabel: title }, head, code);
  if (note) block.append(make("p", { className: "hint" }, note));
  return block;
}
