// What a call to a route takes from a quota, in words.

/** @import { Costs } from "./service.js" */

/**
 * @param {string} route
 * @returns {[method: string, path: string]} The method is empty for a route of every method.
 */
function split(route) {
  const end = route.startsWith("/") ? 0 : route.indexOf(" ");
  return [route.slice(0, end), route.slice(end).trimStart()];
}

/** @param {number} cost */
const price = (cost) => (cost === 0 ? "free" : `counts as ${cost.toLocaleString("en")} ${cost === 1 ? "request" : "requests"}`);

/**
 * It is empty for a route that takes one request, as most do.
 * @param {string} route
 * @param {Costs} costs
 */
export function costOf(route, costs) {
  const [method, path] = split(route);
  const own = costs[route] ?? (method === "HEAD" ? costs[`GET ${path}`] : undefined) ?? costs[path] ?? 1;
  const narrower = (/** @type {string} */ other) => other !== method && (method === "" || (method === "GET" && other === "HEAD"));
  const exceptions = Object.entries(costs).flatMap(([key, cost]) => {
    const [other, otherPath] = split(key);
    return otherPath === path && narrower(other) && cost !== own ? [`${other} ${cost === 0 ? "is " : ""}${price(cost)}`] : [];
  });
  return [...(own === 1 ? [] : [price(own)]), ...exceptions].join(", ");
}

/**
 * A sentence on each of `routes` whose cost is not the usual one.
 * @param {string[]} routes
 * @param {Costs} costs
 */
export function unusualCosts(routes, costs) {
  const sentences = routes.map((route) => [route, costOf(route, costs)]).filter(([, cost]) => cost);
  return sentences.map(([route, cost]) => `${route}: ${cost}.`).join(" ");
}
