// From an operator's signed order to a token: save the key, mint, use.

import { submitCommands } from "../by-hand.js";
import { orderFile, shell } from "../commands.js";
import { byId, onClick, saveJson, setText } from "../dom.js";
import { standingOf } from "../fate.js";
import { keyFileName } from "../key.js";
import * as service from "../service.js";
import { snippet } from "../snippet.js";
import { showTicket } from "../ticket.js";

/** @import { Order, Problem, Profile, Provider } from "../service.js" */

/**
 * @typedef {object} Signed
 * @property {Profile} profile
 * @property {Provider} provider
 * @property {Order} order
 * @property {object} [key] Its key file. Absent if the operator brought a key.
 */

/**
 * Shows the steps for one order.
 * @param {Signed} signed
 * @returns {Promise<void>} Settles when the operator goes back to the form.
 */
export function showSteps(signed) {
  const { profile, order, provider, key } = signed;
  // Each order starts from a fresh copy of the steps, so nothing of the last one is left in them.
  const template = byId("steps");
  const steps = /** @type {HTMLElement} */ (template.cloneNode(true));
  template.replaceWith(steps);
  steps.hidden = false;
  const fileName = key ? keyFileName(order.terms.public_key) : "YOUR_KEY.json";
  let isOnlyHere = true;
  /** @param {Event} event */
  const warnBeforeLeaving = (event) => isOnlyHere && event.preventDefault();

  /**
   * Shows where the order stands on the chain, whatever Signportal has said.
   * @param {Problem} [failure] What to say if the order is still open.
   */
  async function settle(failure) {
    const standing = await standingOf("nft_mint", order, service).catch((thrown) => service.Problem.from(thrown));
    const state = standing instanceof Error ? undefined : standing.state;
    byId("by-hand").hidden = state === "done" || state === "closed";
    if (standing instanceof Error) {
      showFailure(failure ?? standing);
      byId("by-hand").replaceChildren(...submitCommands("nft_mint", order, undefined, provider));
    } else if (standing.state === "open") {
      if (failure) showFailure(failure);
      setText(byId("mint-warning"), standing.warnings?.join("\n") ?? "");
      byId("by-hand").replaceChildren(...submitCommands("nft_mint", order, standing.deposit, provider));
    } else if (standing.state === "closed") {
      isOnlyHere = false;
      byId("mint-actions").hidden = byId("mint-how").hidden = byId("step-use").hidden = true;
      setText(byId("mint-problem"), `This order cannot be minted. ${standing.why}\nGo back to the form, and create another.`);
    } else {
      isOnlyHere = false;
      const [token] = (await service.readChain(order.token_id).catch(() => undefined))?.tokens ?? [];
      if (token) showTicket(profile, { ...token.metadata, owner_id: token.owner_id });
      byId("mint").hidden = byId("mint-how").hidden = true;
      setText(byId("minted"), "Minted.");
      completeStep("step-mint", "step-use");
    }
  }

  function offerMint() {
    completeStep("step-key", "step-mint");
    if (!provider.portal_mints) settle();
  }

  onClick("save-key", () => {
    saveJson(fileName, { token_id: order.token_id, contract: provider.contract, ...key });
    byId("save-key").classList.remove("primary");
    setText(byId("save-key"), "Save it again");
    if (byId("step-key").dataset.state !== "done") offerMint();
  });
  onClick("save-order", () => {
    saveJson(orderFile(order), order);
    isOnlyHere = false;
    delete byId("step-use").dataset.state;
    return settle();
  });
  onClick("mint", async () => {
    setText(byId("mint-problem"), "");
    const reply = await service.mint(order).catch((thrown) => service.Problem.from(thrown));
    if (reply instanceof Error) return settle(reply);
    setText(byId("mint-warning"), reply.warnings?.join("\n") ?? "");
    return settle(new service.Problem({ detail: "The provider has answered, but the chain does not show the token yet." }));
  });
  addEventListener("beforeunload", warnBeforeLeaving);

  byId("mint").hidden = !provider.portal_mints;
  byId("save-order").classList.toggle("primary", !provider.portal_mints);
  byId("step-key").hidden = !key;
  showInstructions(signed, fileName);
  if (key) focusStep("step-key");
  else offerMint();

  return new Promise((resolve) => {
    onClick("back", () => {
      if (byId("mint").ariaDisabled) return;
      if (isOnlyHere && !confirm("This order has been neither minted nor downloaded. Discard it?")) return;
      removeEventListener("beforeunload", warnBeforeLeaving);
      steps.replaceWith(template);
      resolve();
    });
  });
}

/**
 * Says “try again” only where that can help.
 * @param {Problem} failure
 */
function showFailure(failure) {
  const advice = failure.isPassing ? "Try again, or download it and mint it yourself." : "Download it, and mint it yourself.";
  const paused = "Nobody can mint it until the contract’s owner resumes minting, so download it to keep it.";
  setText(byId("mint-problem"), `${failure.message}\nThe order is still here. ${failure.has("PAUSED") ? paused : advice}`);
  if (!failure.isPassing && !failure.has("PAUSED")) byId("mint").hidden = true;
  byId("save-order").classList.toggle("primary", byId("mint").hidden === true);
}

/**
 * @param {Signed} signed
 * @param {string} file The key's.
 */
function showInstructions({ profile, order, provider, key }, file) {
  const how = provider.portal_mints ? "The provider submits this order and pays for it." : "Submit the order from your NEAR account, which pays for its storage.";
  setText(byId("key-name"), file);
  setText(byId("mint-how"), key ? `Check that the key’s file has arrived. ${how}` : how);
  setText(byId("use-how"), `Once it is minted, its key signs ${profile === "root" ? "servers" : "clients"}. Until you do this, the service goes on with the ${profile} that it has.`);
  byId("token-link", HTMLAnchorElement).href = service.urlOf(`token/${order.token_id}`);
  const move = `mkdir -p keys && echo '*' > keys/.gitignore && ${shell(["chmod", "600", file])} && ${shell(["mv", file, "keys/"])}`;
  // A table of its own can follow [keys] and [tokens], or stand without them.
  const settings = `[keys.${profile}]\nfile = "keys/${file}"\n\n[tokens.${profile}]\nid = "${order.token_id}"`;
  byId("use-commands").append(
    snippet("Put the key in keys/", move, "Run it beside rodit.toml, with the key’s file there. Git ignores that folder."),
    snippet("At the end of rodit.toml", settings, `Remove any ${profile} that [keys] or [tokens] named before. Then restart the service.`),
  );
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
