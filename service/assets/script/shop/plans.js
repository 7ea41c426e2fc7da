// The shop's first page: the plans, as cards.

import { costOf } from "../costs.js";
import { byId, make, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { readPlans } from "../service.js";
import * as words from "../words.js";
import { beginPurchase, readPurchase } from "./purchase.js";

/** @import { Costs, Plan } from "../service.js" */

const ROUTES_SHOWN = 4;

show()
  .catch(showProblem)
  .finally(() => (byId("plans").ariaBusy = null));
// The Back button can bring this page back without running it again.
addEventListener("pageshow", showUnfinished);

async function show() {
  const { plans, costs, custom_orders: sellsCustomOrders } = await readPlans();
  byId("plans").replaceChildren(...plans.filter((plan) => plan.on_sale).map((plan) => card(plan, costs)));
  byId("custom").hidden = !sellsCustomOrders;
}

function showUnfinished() {
  const purchase = readPurchase();
  byId("unfinished").hidden = !purchase?.publicKey && !purchase?.order;
  setText(byId("unfinished-text"), `You have an unfinished order: ${purchase?.title}.`);
}

/**
 * @param {Plan} plan
 * @param {Costs} costs
 */
function card(plan, costs) {
  const [quota, days] = [words.requests(plan.max_requests, plan.maxrq_window), words.dayCount(plan.days)];
  const choose = make("button", { type: "button", className: "primary large" }, `Choose ${plan.name}`);
  choose.addEventListener("click", () => {
    try {
      beginPurchase({ kind: "buy", title: plan.name, summary: `${quota}, for ${days}.`, request: { plan: plan.name } });
    } catch (thrown) {
      showProblem(thrown);
    }
  });
  return make(
    "li",
    { className: "card plan" },
    make("h2", { dir: "auto" }, plan.name),
    make("p", {}, make("span", { className: "amount" }, words.price(plan.price)), " ", make("span", { className: "soft" }, `for ${days}`)),
    make("div", { className: "includes" }, make("p", { className: "quota" }, quota), ...aboutPlan(plan), ...routeList(plan.routes, costs)),
    choose,
  );
}

/** @param {Plan} plan */
function aboutPlan({ description, trial }) {
  const sentences = [description, trial ? "For new customers only." : ""].filter(Boolean);
  return sentences.map((text) => make("p", { className: "soft", dir: "auto" }, text));
}

/**
 * The routes with a cost of their own come first, where a buyer sees them.
 * @param {string[]} routes
 * @param {Costs} costs
 */
function routeList(routes, costs) {
  const priced = routes.map((route) => ({ route, cost: costOf(route, costs) })).toSorted((one, other) => Number(!one.cost) - Number(!other.cost));
  const items = priced.map(({ route, cost }) => make("li", {}, make("code", {}, route), cost && ` ${cost}`));
  const rest = items.splice(ROUTES_SHOWN);
  const more = make("details", {}, make("summary", {}, `${rest.length.toLocaleString("en")} more`), make("ul", { tabIndex: 0 }, ...rest));
  return [make("ul", { ariaLabel: "Routes" }, ...items), rest.length > 0 ? more : ""];
}
