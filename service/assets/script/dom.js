// Finding and making elements. Text enters the page only as text nodes.

import { capital } from "./words.js";

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof (type ?? HTMLElement))) throw new Error(`The page has no #${id}.`);
  return /** @type {T} */ (found);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[Tag]>>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Sets an element's text if it differs, so that a live region does not repeat itself.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Runs `action` for a click, unless it is still running for the last.
 * @param {HTMLElement | string} button Or its id.
 * @param {() => unknown} action
 */
export function onClick(button, action) {
  const element = typeof button === "string" ? byId(button) : button;
  element.addEventListener("click", async () => {
    if (element.ariaDisabled) return;
    // Not `disabled`, which would drop the keyboard's focus.
    element.ariaDisabled = "true";
    try {
      await action();
    } finally {
      element.ariaDisabled = null;
    }
  });
}

/**
 * Fills a description list, leaving out the rows that have no value.
 * @param {HTMLElement} list
 * @param {[term: string, value: Node | string | undefined][]} rows
 */
export function showFacts(list, rows) {
  list.replaceChildren(
    ...rows.flatMap(([term, value]) =>
      value === undefined ? [] : make("div", {}, make("dt", {}, term), make("dd", {}, value)),
    ),
  );
}

/** @param {string} status */
export function badge(status) {
  const made = make("span", { className: "status" }, capital(status));
  made.dataset.status = status;
  return made;
}

/**
 * Has the browser save `value` as a JSON file. Nothing leaves the machine.
 * @param {string} name
 * @param {unknown} value
 */
export function saveJson(name, value) {
  const file = new Blob([`${JSON.stringify(value, null, 2)}\n`], { type: "application/json" });
  // The URL lives as long as the page, since nothing says when a "Save as" dialog has closed.
  make("a", { href: URL.createObjectURL(file), download: name }).click();
}
