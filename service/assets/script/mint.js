// The root, server and client pages: from a form to a signed order.

import { checkOut } from "./checkout.js";
import { keyFile } from "./commands.js";
import { byId, setText } from "./dom.js";
import { RequestForm } from "./fields.js";
import { provider as providerReply } from "./frame.js";
import { mayBeSecret, newKey, whyNoKey } from "./key.js";
import { offerPlans, removeLimits } from "./plans.js";
import { LivePrice } from "./price.js";
import { describeChanges, offerRoutes, readRoutes } from "./routes.js";
import { Problem, readForm, readPlans, readPrice, sign } from "./service.js";
import { beginPurchase } from "./shop/purchase.js";
import { showInPlaceOfPrice, showPrice, showTicket } from "./ticket.js";
import * as words from "./words.js";

/** @import { Fields, Profile } from "./service.js" */

const element = byId("request", HTMLFormElement);
const profile = /** @type {Profile} */ (element.dataset.profile);
const button = byId("sign", HTMLButtonElement);
const problem = byId("problem");
const secret = profile === "client" ? undefined : byId("secret", HTMLInputElement);

showTicket(profile, {});
start().catch((thrown) => {
  setText(problem, `${Problem.from(thrown).message}\nNothing can be signed now. Reload the page to try again.`);
  showInPlaceOfPrice("No price", "");
});

async function start() {
  const catalogReply = profile === "client" ? readPlans() : undefined;
  const [provider, { defaults, plan: suggestedPlan }, noKey, catalog] = await Promise.all([providerReply, readForm(profile), whyNoKey(), catalogReply]);
  if (suggestedPlan) removeLimits();
  const form = new RequestForm(element, defaults);
  const chosenPlan = suggestedPlan && catalog ? offerPlans(catalog, suggestedPlan) : undefined;
  const tickedRoutes = defaults.permissioned_routes && !chosenPlan ? offerRoutes(defaults.permissioned_routes, catalog?.costs) : undefined;
  const price = profile === "client" && !chosenPlan ? new LivePrice(form, provider) : undefined;
  if (noKey) {
    setText(byId("no-keygen"), `${noKey} Make the key with “rodit keygen”, and give its public half above.`);
    byId("own-key", HTMLDetailsElement).open = true;
  }

  function request() {
    const fields = form.values();
    const plan = chosenPlan?.();
    if (plan) fields.plan = plan.name;
    if (tickedRoutes) fields.permissioned_routes = JSON.stringify(tickedRoutes());
    return fields;
  }

  function preview() {
    const fields = request();
    const plan = chosenPlan?.();
    const planQuota = plan && { max_requests: plan.max_requests, maxrq_window: plan.maxrq_window };
    showTicket(profile, { ...fields, ...planQuota }, (plan?.routes ?? tickedRoutes?.())?.length);
    setText(button, usesWallet(fields) ? "Continue" : "Create the order");
    if (price) price.update(fields);
    else showPrice(plan?.price ?? "0", provider);
  }

  /**
   * The request as the shop's checkout takes it.
   * @param {Fields} fields
   * @returns {import("./shop/purchase.js").Purchase}
   */
  function asPurchase({ public_key: publicKey, ...limits }) {
    delete limits.owner_id;
    const plan = chosenPlan?.();
    const { max_requests: most = "", maxrq_window: period = "" } = plan ?? limits;
    return { kind: "buy", title: plan?.name ?? "Custom order", summary: `${words.requests(most, period)}.`, request: limits, publicKey };
  }

  async function signAndCheckOut() {
    const fields = request();
    checkBeforeSending(fields, noKey);
    if (usesWallet(fields)) {
      // The quote checks every field, so that a fault is shown here and not two pages on.
      await readPrice(fields);
      return beginPurchase(asPurchase(fields));
    }
    const key = fields.public_key ? undefined : await newKey();
    const { order, dropped } = await sign(profile, { ...fields, ...(key && { public_key: key.public_key }) }, secret?.value.trim());
    price?.stop();
    const { metadata, terms } = order;
    showTicket(profile, { ...metadata, owner_id: terms.owner_id }, readRoutes(metadata.permissioned_routes).length);
    showPrice(terms.fee, provider);
    setSigned(true);
    const payWithWallet = () => beginPurchase({ ...asPurchase({ ...fields, public_key: terms.public_key }), keyFile: key && keyFile(order), order });
    const finished = checkOut({ profile, provider, order, key, payWithWallet: profile === "client" ? payWithWallet : undefined });
    setText(byId("order-changes"), describeChanges(dropped));
    await finished;
    setSigned(false);
    preview();
    byId("owner_id").focus();
  }

  element.addEventListener("input", preview);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    form.clearErrors();
    setText(problem, "");
    await signAndCheckOut().catch((thrown) => {
      const { status, message, errors } = Problem.from(thrown);
      setText(problem, form.showErrors(status === 401 ? [{ field: "secret", message }] : errors).join("\n"));
      if (!form.focusError()) problem.focus();
    });
    button.ariaDisabled = null;
  });
  preview();
  button.disabled = false;
}

/**
 * A client with no holder named goes to the account of the wallet that pays for it.
 * @param {Fields} fields
 */
function usesWallet(fields) {
  return profile === "client" && !fields.owner_id;
}

/**
 * Finds the faults for which a request must not be sent, or cannot be. The service checks the rest.
 * @param {Fields} fields
 * @param {string} noKey
 */
function checkBeforeSending({ public_key: publicKey = "" }, noKey) {
  /** @type {[isFault: boolean, field: string, message: string][]} */
  const checks = [
    [mayBeSecret(publicKey), "public_key", "This is too long for a public key and may be a secret one, so it was not sent."],
    [noKey !== "" && !publicKey, "public_key", "Give a public key, since none can be made here."],
    [secret !== undefined && !/^[ -~]+$/.test(secret.value.trim()), "secret", "Give this signer’s secret. It is plain ASCII."],
  ];
  const errors = checks.filter(([isFault]) => isFault).map(([, field, message]) => ({ field, message }));
  if (errors[0]) throw new Problem({ detail: errors[0].message, errors });
}

/** @param {boolean} isSigned */
function setSigned(isSigned) {
  element.hidden = button.hidden = isSigned;
  document.body.classList.toggle("signed", isSigned);
  scrollTo(0, 0);
}
