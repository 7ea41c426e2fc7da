// The commands that mint and use a token, for a POSIX shell.

import { readRoutes } from "./routes.js";

/** @import { Order, Provider } from "./service.js" */

/** Enough for the largest token. What is not burnt comes back. */
const MINT_GAS = "150 Tgas";

/** @param {Order} order */
export const orderFile = (order) => `${order.token_id}.order.json`;

/** @param {Order} order */
export const keyFile = (order) => `${order.token_id}.key.json`;

/**
 * A command line in which each of `words` is one argument, whatever it holds.
 * @param {string[]} words
 */
export function shell(words) {
  return words.map((word) => (/^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(" ");
}

/**
 * Whether the provider's arguments name a whole configuration, as the demo's do. It then has its own
 * network and paying account.
 * @param {Provider} provider
 */
export const hasConfig = (provider) => provider.cli_args.includes("--config");

/**
 * @param {Order} order
 * @param {Provider} provider
 */
export function roditMint(order, provider) {
  const payer = hasConfig(provider) ? [] : ["--account", order.terms.owner_id];
  return shell(["rodit", ...provider.cli_args, ...payer, "mint", orderFile(order)]);
}

/**
 * @param {Order} order
 * @param {Provider} provider
 * @param {string} deposit In yoctoNEAR.
 */
export function nearMint(order, provider, deposit) {
  return shell(
    [
      ["near", "contract", "call-function", "as-transaction", provider.contract, "nft_mint"],
      ["file-args", orderFile(order), "prepaid-gas", MINT_GAS, "attached-deposit", `${deposit} yoctoNEAR`],
      ["sign-as", order.terms.owner_id, "network-config", provider.network, "sign-with-keychain", "send"],
    ].flat(),
  );
}

/**
 * Calls one of a client's routes, on the host that serves its OpenAPI document.
 * @param {Order} order
 * @param {Provider} provider
 * @param {string} key The key's file.
 */
export function roditCall(order, provider, key) {
  const paths = readRoutes(order.metadata.permissioned_routes).map(([path]) => path);
  const path = paths.find((literal) => !literal.includes("{")) ?? paths[0];
  const url = `${URL.parse(order.metadata.openapijson_url)?.origin ?? location.origin}${path}`;
  return shell(["rodit", ...provider.cli_args, "call", url, "--token", order.token_id, "--key", key]);
}
