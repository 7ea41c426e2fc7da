// From a signed order to a token: save the key, mint, use.

import { hasConfig, keyFile, nearMint, orderFile, roditCall, roditMint } from "./commands.js";
import { byId, make, saveJson, setText } from "./dom.js";
import { readDeposit, mint, Problem, urlOf } from "./service.js";
import { snippet } from "./snippet.js";
import { isSponsored } from "./ticket.js";
import { forBuyers, moment, near } from "./words.js";

/** @import { KeyPair } from "./key.js" */
/** @import { Order, Profile, Provider } from "./service.js" */

/**
 * @typedef {object} Purchase
 * @property {Profile} profile
 * @property {Provider} provider
 * @property {Order} order
 * @property {KeyPair} [key] Absent if the holder brought their own.
 * @property {() => void} [payWithWallet] Takes a client's order to the shop's checkout.
 */

/**
 * Shows the steps for one order.
 * @param {Purchase} purchase
 * @returns {Promise<void>} Settles when the user goes back to the form.
 */
export function checkOut(purchase) {
  const { order, provider, key, payWithWallet } = purchase;
  // Each order starts from a fresh copy of the steps, so nothing of the last one is left in them.
  const template = byId("checkout");
  const steps = /** @type {HTMLElement} */ (template.cloneNode(true));
  template.replaceWith(steps);
  steps.hidden = false;

  const button = byId("mint");
  const sponsored = isSponsored(order.terms.fee, provider);
  const progress = { hasKey: false, hasOrder: false, isMinted: false };
  const hasUnsavedOrder = () => progress.hasKey && !progress.hasOrder && !progress.isMinted;
  /** @param {Event} event */
  const warnBeforeLeaving = (event) => hasUnsavedOrder() && event.preventDefault();

  function offerMint() {
    if (progress.hasKey) return;
    progress.hasKey = true;
    byId("save-key").classList.remove("primary");
    setText(byId("save-key"), "Save it again");
    completeStep("step-key", "step-mint");
    if (!sponsored) offerCommands(purchase);
  }

  async function mintNow() {
    // Not `disabled`, which would drop the keyboard's focus.
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    setText(button, "Minting…");
    setText(byId("mint-problem"), "");
    try {
      const { transaction, warnings } = await mint(order);
      warn(warnings);
      progress.isMinted = true;
      setText(byId("minted"), transaction ? `Minted, in the transaction ${transaction}.` : "Minted.");
      for (const id of ["mint", "mint-how", "by-hand"]) byId(id).hidden = true;
      completeStep("step-mint", "step-use");
    } catch (thrown) {
      const advice = "The order is still here. Try again, or download it and mint it yourself.";
      setText(byId("mint-problem"), `${Problem.from(thrown).message}\n${advice}`);
      setText(button, "Try again");
      offerCommands(purchase);
    }
    button.ariaDisabled = null;
  }

  byId("save-key").addEventListener("click", () => {
    saveJson(keyFile(order), { token_id: order.token_id, contract: provider.contract, ...key });
    offerMint();
  });
  byId("save-order").addEventListener("click", () => {
    saveJson(orderFile(order), order);
    progress.hasOrder = true;
    if (progress.isMinted) return;
    offerCommands(purchase);
    delete byId("step-use").dataset.state;
  });
  byId("pay-with-wallet").addEventListener("click", () => {
    progress.hasOrder = true;
    payWithWallet?.();
  });
  button.addEventListener("click", mintNow);
  addEventListener("beforeunload", warnBeforeLeaving);

  button.hidden = !sponsored;
  byId("pay-with-wallet").hidden = sponsored || !payWithWallet;
  byId("save-order").classList.toggle("primary", !sponsored && !payWithWallet);
  byId("step-key").hidden = !key;
  showInstructions(purchase, sponsored);
  if (key) focusStep("step-key");
  else offerMint();

  return new Promise((resolve) => {
    byId("back").addEventListener("click", () => {
      if (button.ariaDisabled) return;
      if (hasUnsavedOrder() && !confirm("This order has been neither minted nor downloaded. Discard it?")) return;
      removeEventListener("beforeunload", warnBeforeLeaving);
      steps.replaceWith(template);
      resolve();
    });
  });
}

/**
 * @param {Purchase} purchase
 * @param {boolean} sponsored
 */
function showInstructions({ profile, order, provider, key }, sponsored) {
  const { fee, fee_account: payee, deadline } = order.terms;
  const cost = BigInt(fee) === 0n ? "It has no fee, but you pay for its storage." : `It pays ${near(fee)} to ${payee}, and its own storage.`;
  const how = sponsored ? "The provider submits this order and pays for it." : `Submit the order from your NEAR account. ${cost}`;
  setText(byId("key-name"), keyFile(order));
  setText(byId("mint-how"), key ? `Check that the key’s file has arrived. ${how}` : how);
  setText(byId("deadline"), `Run either in the folder that has the order, by ${moment(deadline)}.`);
  byId("token-link", HTMLAnchorElement).href = urlOf(`token/${encodeURIComponent(order.token_id)}`);

  const file = key ? keyFile(order) : "YOUR_KEY.json";
  if (profile === "client") {
    setText(byId("use-how"), "Once it is minted, its key logs in to the API.");
    byId("use-commands").append(snippet("Call the API", roditCall(order, provider, file)));
  } else {
    const settings = `[keys]\n${profile} = { file = "${file}" }\n\n[tokens]\n${profile} = { id = "${order.token_id}" }`;
    setText(byId("use-how"), `Once it is minted, its key signs ${profile === "root" ? "servers" : "clients"}.`);
    byId("use-commands").append(snippet("In rodit.toml", settings));
  }
}

/** @param {Purchase} purchase */
async function offerCommands({ order, provider }) {
  const list = byId("mint-commands");
  const isCustom = provider.network === "custom";
  byId("by-hand").hidden = false;
  if (list.childElementCount === 0) {
    const note = isCustom && !hasConfig(provider) ? "Add --network with this chain’s RPC URL." : "";
    list.append(snippet("With rodit", roditMint(order, provider), note), make("p", { className: "hint" }));
  }
  // The deposit is the contract's figure. Until it comes, a note stands in the command's place.
  const pending = list.querySelector(":scope > .hint");
  if (!pending) return;
  try {
    const { deposit, warnings } = await readDeposit(order);
    warn(warnings);
    const note = isCustom ? "First add this chain as a connection named “custom”, with near config add-connection." : "";
    pending.replaceWith(snippet("Or with NEAR CLI", nearMint(order, provider, deposit), note));
  } catch (thrown) {
    const { message, errors } = Problem.from(thrown);
    if (errors.some(({ field }) => field === "owner_id")) refuseHolder(message);
    else setText(pending, `There is no NEAR CLI command, since the deposit is not known: ${message}`);
  }
}

/** @param {string[]} warnings */
function warn(warnings = []) {
  setText(byId("mint-warning"), warnings.map(forBuyers).join("\n"));
}

/**
 * No command is offered for an order whose holder does not exist, since no fee should be paid for it.
 * @param {string} cause
 */
function refuseHolder(cause) {
  byId("by-hand").hidden = byId("pay-with-wallet").hidden = true;
  setText(byId("mint-problem"), `${forBuyers(cause)}\nDo not pay for this order. Go back to the form, and correct the account.`);
}

/**
 * @param {string} done
 * @param {string} next
 */
function completeStep(done, next) {
  byId(done).dataset.state = "done";
  delete byId(next).dataset.state;
  focusStep(next);
}

/** @param {string} id */
function focusStep(id) {
  byId(id).querySelector("h2")?.focus();
}
