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
 * @param {string} tokenId
 * @param {string} publicKey
 * @param {string} holder
 * @param {Provider} provider
 */
export function roditSetKey(tokenId, publicKey, holder, provider) {
  return shell(["rodit", ...provider.cli_args, "--account", holder, "set-key", tokenId, "--public-key", publicKey]);
}

/**
 * The route to try first. One that only reads is safest, and one with no parameter runs as it stands.
 * @param {Order} order
 */
export function firstRoute(order) {
  const routes = readRoutes(order.metadata.permissioned_routes).map(([key]) => {
    const [, method = "GET", path = key] = /^([A-Z]+) (.*)/.exec(key) ?? [];
    return { method, path, rank: (method === "GET" ? 0 : 2) + (path.includes("{") ? 1 : 0) };
  });
  return routes.toSorted((a, b) => a.rank - b.rank)[0] ?? { method: "GET", path: "/" };
}

/**
 * @param {Order} order
 * @param {Provider} provider
 * @param {string} key The key's file.
 */
export function roditCall(order, provider, key) {
  const { method, path } = firstRoute(order);
  const request = [...(method === "GET" ? [] : ["-X", method]), `${provider.api_url}${path}`];
  return shell(["rodit", ...provider.cli_args, "call", ...request, "--token", order.token_id, "--key", key]);
}
