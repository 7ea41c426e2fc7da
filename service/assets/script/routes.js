// A token's routes as a list, and its parent's as checkboxes.

import { costOf } from "./costs.js";
import { byId, make, setText } from "./dom.js";
import { grant, routeCount } from "./words.js";

/** @import { Costs, Metadata, Plan } from "./service.js" */

/** A longer list gets a filter, and is one stop of the Tab key. */
const SHORT_LIST = 8;

/**
 * @param {string} stored A token's `permissioned_routes`.
 * @returns {[path: string, grant: string][]}
 */
export function readRoutes(stored) {
  return Object.entries(JSON.parse(stored).entities.methods);
}

/**
 * The plans that have this token's quota and routes. A token does not record its plan, so it fits
 * all that differ only in their days and price.
 * @param {Metadata} metadata
 * @param {Plan[]} plans
 */
export function plansOf({ max_requests: most, maxrq_window: window, permissioned_routes: stored }, plans) {
  const held = new Set(readRoutes(stored).map(([path]) => path));
  const hasSameRoutes = (/** @type {Plan} */ { routes }) => routes.length === held.size && routes.every((route) => held.has(route));
  const alike = plans.filter((plan) => plan.maxrq_window === window && hasSameRoutes(plan));
  const exact = alike.filter((plan) => plan.max_requests === most);
  if (exact.length > 0 || window !== "0" || most === "0") return exact;
  // Each extension adds the plan's requests to a quota that never resets.
  return alike.filter(({ max_requests: each }) => each !== "0" && BigInt(most) % BigInt(each) === 0n);
}

/**
 * @param {Metadata} metadata
 * @param {Plan[]} plans
 */
export function tokenName(metadata, plans) {
  const names = plansOf(metadata, plans).map(({ name }) => name);
  return metadata.userselected_dn || names.join(" / ") || "Custom token";
}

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
