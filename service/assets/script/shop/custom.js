// The form for a custom order. Where none is sold, it offers the plans in place of the limits.

import { unusualCosts } from "../costs.js";
import { byId, make, setText } from "../dom.js";
import { RequestForm, showNoForm } from "../fields.js";
import { provider as providerReply } from "../frame.js";
import { offerRoutes } from "../routes.js";
import { readForm, readPlans, readPrice } from "../service.js";
import { showPrice, showTicket } from "../ticket.js";
import * as words from "../words.js";
import { goOn, purchases } from "./browser.js";
import { LivePrice } from "./price.js";

/** @import { Catalog } from "../service.js" */

const SET_BY_A_PLAN = ["max_requests", "maxrq_window", "not_after", "permissioned_routes"];

showTicket("client", {});
start().catch(showNoForm);

async function start() {
  const [provider, { defaults, plan: suggested }, catalog] = await Promise.all([providerReply, readForm("client"), readPlans()]);
  const chosenPlan = suggested ? offerPlans(catalog, suggested) : undefined;
  const form = new RequestForm(defaults, chosenPlan ? undefined : offerRoutes(defaults.permissioned_routes ?? "", catalog.costs));
  const price = new LivePrice(form, provider);

  form.onEdit((fields) => {
    const plan = chosenPlan?.();
    const limits = plan && { max_requests: plan.max_requests, maxrq_window: plan.maxrq_window, permissioned_routes: JSON.stringify(plan.routes) };
    showTicket("client", { ...fields, ...limits });
    if (plan) showPrice(plan.price, provider);
    else price.update(fields);
  });
  form.onSubmit("Continue", async ({ owner_id: holder, public_key: publicKey, ...limits }) => {
    const plan = chosenPlan?.();
    const request = { ...limits, ...(plan && { plan: plan.name }) };
    // The quote checks every field, so that a fault is shown here and not on the next page.
    await readPrice({ ...request, ...(holder && { owner_id: holder }), ...(publicKey && { public_key: publicKey }) });
    const { max_requests: most = "", maxrq_window: period = "" } = plan ?? limits;
    purchases.begin({ action: "buy", title: plan?.name ?? "Custom order", quota: words.requests(most, period), request, holder, publicKey });
    goOn();
  });
}

/**
 * @param {Catalog} catalog
 * @param {string} suggested The name of the plan that starts out chosen.
 */
function offerPlans({ plans, costs }, suggested) {
  // Removed and not hidden, so that they are not sent and no error is shown where nobody sees it.
  for (const id of SET_BY_A_PLAN) byId(id).closest(".field, fieldset")?.remove();
  setText(byId("what-to-choose"), "Choose a plan.");
  const rows = plans.map((plan) => {
    const radio = make("input", { type: "radio", name: "plan", value: plan.name, checked: plan.name === suggested });
    const terms = [`${words.price(plan.price)} for ${words.dayCount(plan.days)}`, words.quota(plan.max_requests, plan.maxrq_window), unusualCosts(plan.routes, costs)];
    const text = make("span", {}, make("strong", { dir: "auto" }, plan.name), " ", make("span", { className: "hint" }, terms.filter(Boolean).join(" · ")));
    return { plan, radio, item: make("li", {}, make("label", { className: "route" }, radio, text)) };
  });
  byId("plan-list").replaceChildren(...rows.map(({ item }) => item));
  byId("plans").hidden = false;
  return () => rows.find(({ radio }) => radio.checked)?.plan;
}
