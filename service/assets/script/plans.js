// The client form of a provider who sells no custom orders: a choice of plan, in place of the limits.

import { unusualCosts } from "./costs.js";
import { byId, make, setText } from "./dom.js";
import * as words from "./words.js";

/** @import { Catalog, Plan } from "./service.js" */

const SET_BY_A_PLAN = ["max_requests", "maxrq_window", "not_after", "permissioned_routes"];

/** Removed and not hidden, so that they are not sent and no error is shown where nobody sees it. */
export function removeLimits() {
  for (const id of SET_BY_A_PLAN) byId(id).closest(".field, fieldset")?.remove();
  setText(byId("what-to-choose"), "Choose a plan.");
}

/**
 * @param {Catalog} catalog
 * @param {string} suggested The name of the plan that starts out chosen.
 * @returns {() => Plan | undefined} Reads the chosen plan.
 */
export function offerPlans({ plans, costs }, suggested) {
  const rows = plans.map((plan) => {
    const radio = make("input", { type: "radio", name: "plan", checked: plan.name === suggested });
    const terms = `${words.price(plan.price)} for ${words.dayCount(plan.days)} · ${words.quota(plan.max_requests, plan.maxrq_window)}`;
    const text = make("span", {}, make("strong", { dir: "auto" }, plan.name), " ", make("span", { className: "hint" }, [terms, unusualCosts(plan.routes, costs)].filter(Boolean).join(" · ")));
    return { plan, radio, item: make("li", {}, make("label", { className: "route" }, radio, text)) };
  });
  byId("plan-list").replaceChildren(...rows.map(({ item }) => item));
  byId("plans").hidden = false;
  return () => rows.find(({ radio }) => radio.checked)?.plan;
}
