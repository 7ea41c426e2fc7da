// A token's routes as a list, and its parent's as checkboxes.

import { costOf } from "./costs.js";
import { byId, make, setText } from "./dom.js";
import { grant, readRoutes, routeCount } from "./words.js";

/** @import { Costs } from "./service.js" */

/** A longer list gets a filter, and is one stop of the Tab key. */
const SHORT_LIST = 8;

/**
 * @param {[path: string, grant: string]} route
 * @param {Costs} [costs]
 */
export function routeText([path, value], costs = {}) {
  const hint = [grant(value), costOf(path, costs)].filter(Boolean).join(" · ");
  return make("span", {}, make("code", {}, path), " ", make("span", { className: "hint" }, hint));
}

/** @param {import("./service.js").RouteChange[]} changes */
export function describeChanges(changes) {
  const lines = changes.map(({ path, granted }) =>
    granted === null ? `Dropped ${path}: the server does not offer it.` : `Reduced ${path} to: ${grant(granted) || "no limit of its own"}.`,
  );
  return lines.join("\n");
}

/**
 * Offers the parent's routes, all ticked.
 * @param {string} stored The parent's `permissioned_routes`.
 * @param {Costs} [costs]
 * @returns {() => string[]} Reads the ticked paths.
 */
export function offerRoutes(stored, costs) {
  const list = byId("route-list");
  const rows = readRoutes(stored).map((route) => {
    const box = make("input", { type: "checkbox", value: route[0], checked: true });
    const label = make("label", { className: "route" }, box, routeText(route, costs));
    return { box, item: make("li", {}, label) };
  });
  list.replaceChildren(...rows.map(({ item }) => item));
  if (rows.length > SHORT_LIST) addTools(list, rows);
  return () => rows.filter(({ box }) => box.checked).map(({ box }) => box.value);
}

/**
 * @param {HTMLElement} list
 * @param {{ box: HTMLInputElement, item: HTMLElement }[]} rows
 */
function addTools(list, rows) {
  const filter = byId("route-filter", HTMLInputElement);
  const shown = () => rows.filter(({ item }) => !item.hidden).map(({ box }) => box);

  /** @param {EventTarget | null | undefined} stop */
  function setTabStop(stop) {
    for (const { box } of rows) box.tabIndex = box === stop ? 0 : -1;
  }

  function showCount() {
    const ticked = rows.filter(({ box }) => box.checked).length.toLocaleString("en");
    const matches = filter.value ? `, ${shown().length.toLocaleString("en")} shown` : "";
    setText(byId("route-count"), `${ticked} of ${routeCount(rows.length)} ticked${matches}.`);
  }

  function applyFilter() {
    const wanted = filter.value.trim().toLowerCase();
    for (const { box, item } of rows) item.hidden = !box.value.toLowerCase().includes(wanted);
    const [first] = shown();
    list.hidden = !first;
    setTabStop(first);
    showCount();
  }

  /** @param {boolean} checked */
  function tickShown(checked) {
    for (const box of shown()) box.checked = checked;
    list.dispatchEvent(new Event("input", { bubbles: true }));
  }

  filter.addEventListener("input", (event) => {
    // Filtering does not change the request.
    event.stopPropagation();
    applyFilter();
  });
  filter.addEventListener("keydown", (event) => {
    if (event.key === "Enter") event.preventDefault();
  });
  byId("route-all").addEventListener("click", () => tickShown(true));
  byId("route-none").addEventListener("click", () => tickShown(false));
  list.addEventListener("input", showCount);
  list.addEventListener("focusin", (event) => setTabStop(event.target));
  list.addEventListener("keydown", (event) => {
    const boxes = shown();
    const at = boxes.findIndex((box) => box === event.target);
    const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: boxes.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    boxes[to]?.focus();
  });
  byId("route-tools").hidden = false;
  applyFilter();
}
