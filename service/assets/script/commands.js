// The commands that submit an order or set a key, for a POSIX shell.

/** @import { Order, Provider } from "./service.js" */

/** Enough for the largest token. What is not burnt comes back. */
const MINT_GAS = "150 Tgas";

/** @param {Order} order */
export const orderFile = (order) => `${order.token_id}.order.json`;

/**
 * A command line in which each of `words` is one argument, whatever it holds.
 * @param {string[]} words
 */
export function shell(words) {
  return words.map((word) => (/^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(" ");
}

/**
 * Whether the provider's arguments name a whole configuration, as the demo's and a local chain's do. It then has its own
 * network and paying account.
 * @param {Provider} provider
 */
export const hasConfig = (provider) => provider.cli_args.some((flag) => flag === "--config" || flag === "--local");

/**
 * @param {Order} order
 * @param {Provider} provider
 */
export function roditMint(order, provider) {
  const payer = hasConfig(provider) ? [] : ["--account", order.terms.owner_id];
  return shell(["rodit", ...provider.cli_args, ...payer, "mint", orderFile(order)]);
}

/**
 * @param {import("./fate.js").Method} method
 * @param {Order} order
 * @param {Provider} provider
 * @param {string} deposit In yoctoNEAR.
 */
export function nearSubmit(method, order, provider, deposit) {
  return shell(
    [
      ["near", "contract", "call-function", "as-transaction", provider.contract, method],
      ["file-args", orderFile(order), "prepaid-gas", MINT_GAS, "attached-deposit", `${deposit} yoctoNEAR`],
      ["sign-as", order.terms.owner_id, "network-config", provider.network, "sign-with-keychain", "send"],
    ].flat(),
  );
}

/**
 * @param {string} tokenId
 * @param {string} publicKey
 * @param {string} holder
 * @param {Provider} provider
 */
export function roditSetKey(tokenId, publicKey, holder, provider) {
  return shell(["rodit", ...provider.cli_args, "--account", holder, "set-key", tokenId, "--public-key", publicKey]);
}
