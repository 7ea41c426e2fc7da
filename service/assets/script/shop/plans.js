// The shop's first page: the plans, as cards.

import { costOf } from "../costs.js";
import { byId, make } from "../dom.js";
import { showProblem } from "../frame.js";
import { readPlans } from "../service.js";
import * as words from "../words.js";
import { checkout, goOn, purchases } from "./browser.js";
import { showEarlier } from "./earlier.js";

/** @import { Costs, Plan } from "../service.js" */

const COSTS_SHOWN = 4;

show()
  .catch(showProblem)
  .finally(() => (byId("plans").ariaBusy = null));
// The Back button can bring this page back without running it again.
addEventListener("pageshow", () => showEarlier(checkout.untold()).then((markRead) => markRead()));

async function show() {
  const { plans, costs, custom_orders: sellsCustomOrders } = await readPlans();
  byId("plans").replaceChildren(...plans.filter((plan) => plan.on_sale).map((plan) => card(plan, costs)));
  byId("custom").hidden = !sellsCustomOrders;
}

/**
 * @param {Plan} plan
 * @param {Costs} costs
 */
function card(plan, costs) {
  const quota = words.requests(plan.max_requests, plan.maxrq_window);
  const choose = make("button", { type: "button", className: "primary large" }, `Choose ${plan.name}`);
  choose.addEventListener("click", () => {
    try {
      purchases.begin({ action: "buy", title: plan.name, quota, request: { plan: plan.name } });
      goOn();
    } catch (thrown) {
      showProblem(thrown);
    }
  });
  const term = make("span", { className: "soft" }, `for ${words.dayCount(plan.days)}`);
  const trial = plan.trial ? make("p", { className: "hint" }, "For new customers only.") : "";
  return make(
    "li",
    { className: "card plan" },
    make("div", {}, make("h2", { dir: "auto" }, plan.name), make("p", { className: "soft", dir: "auto" }, plan.description)),
    make("p", {}, make("span", { className: "amount" }, words.price(plan.price)), " ", term),
    make("div", { className: "includes" }, make("p", { className: "quota" }, quota), trial, ...routeList(plan.routes, costs)),
    choose,
  );
}

/**
 * A route with a cost of its own changes what the quota is worth, so it stays in sight. The list is folded.
 * @param {string[]} routes
 * @param {Costs} costs
 */
function routeList(routes, costs) {
  const item = (/** @type {string} */ route) => make("li", {}, make("code", {}, route), ` ${costOf(route, costs)}`.trimEnd());
  const priced = routes.filter((route) => costOf(route, costs)).slice(0, COSTS_SHOWN);
  const all = make("details", {}, make("summary", {}, words.routeCount(routes.length)), make("ul", { tabIndex: 0, ariaLabel: "Routes" }, ...routes.map(item)));
  return [make("ul", {}, ...priced.map(item)), all];
}
