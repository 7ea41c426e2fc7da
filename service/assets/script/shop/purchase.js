// What the buyer is in the middle of, kept in the browser's storage between pages and over a reload.
//
// It never comes from a URL, so a link cannot choose it. It never holds a secret key, since the pages
// that load a wallet can read the same storage.

import { urlOf } from "../service.js";

/** @import { Bill, Order, Request, Token } from "../service.js" */

/**
 * @typedef {object} Purchase
 * @property {"buy" | "renew" | "key"} kind A new token, a renewal, or a new key for a token.
 * @property {string} title
 * @property {string} summary
 * @property {Request} request What the service is asked to sign, less the holder and the key.
 * @property {ReturnType<typeof stateOf>} [token] The token as it was at the start.
 * @property {string} [publicKey] Set once the buyer has saved the secret half.
 * @property {string} [keyFile] The name under which they saved it. It is absent for a key of their own.
 * @property {Order} [order] Set before a wallet sees it. From then on it may be paid at any moment.
 * @property {Bill} [bill] That order's.
 * @property {boolean} [holderMustSubmit] Whether the provider cannot submit it, even if it is free.
 */

/**
 * @typedef {object} Selection
 * @property {string} tokenId
 * @property {Purchase["kind"]} [finished] What was just done to it.
 * @property {string} [keyFile]
 * @property {boolean} [hasOwnKey]
 */

/** @param {Token} token */
export function stateOf({ token_id: id, owner_id: holder, public_key: publicKey, metadata }) {
  return { id, holder, publicKey, signature: metadata.serviceprovider_signature };
}

/**
 * Shops under different paths of one host keep apart. The connector lets a wallet use only names
 * with a colon, and these have none.
 * @param {string} what
 */
const storageName = (what) => `rodit-${what}-${encodeURIComponent(new URL(urlOf("")).pathname)}`;

/**
 * @param {Storage} storage
 * @param {string} what
 */
function read(storage, what) {
  try {
    return JSON.parse(storage.getItem(storageName(what)) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/** @returns {Purchase | undefined} */
export const readPurchase = () => read(localStorage, "purchase");

export const forgetPurchase = () => localStorage.removeItem(storageName("purchase"));

/** @param {Purchase} purchase */
const write = (purchase) => localStorage.setItem(storageName("purchase"), JSON.stringify(purchase));

/**
 * Changes `purchase` and its stored copy. It fails if another tab has changed that copy, so that two
 * tabs never hold two orders for one purchase.
 * @param {Purchase} purchase
 * @param {Partial<Purchase>} changes
 */
export function updatePurchase(purchase, changes) {
  if (JSON.stringify(readPurchase()) !== JSON.stringify(purchase)) {
    throw new Error("This order was changed in another tab. Reload the page to go on.");
  }
  write({ ...purchase, ...changes });
  Object.assign(purchase, changes);
}

/**
 * Goes to the first step of `purchase`. If an earlier one may have been paid, it goes there instead.
 * @param {Purchase} purchase
 */
export function beginPurchase(purchase) {
  const isInterrupted = readPurchase()?.order !== undefined;
  if (isInterrupted) sessionStorage.setItem(storageName("interrupted"), "true");
  else write(purchase);
  location.assign(urlOf(isInterrupted || !needsKey(purchase) ? "checkout/pay" : "checkout/key"));
}

/** Whether the buyer asked for something else, and was sent to their earlier purchase. It says so once. */
export function wasInterrupted() {
  const found = read(sessionStorage, "interrupted") === true;
  sessionStorage.removeItem(storageName("interrupted"));
  return found;
}

/** @param {Purchase} purchase */
export const needsKey = ({ kind, publicKey }) => kind !== "renew" && !publicKey;

/** @returns {Selection | undefined} */
export const readSelection = () => read(sessionStorage, "token");

/**
 * Chooses the token that `my/token` shows.
 * @param {Selection} selection
 */
export const select = (selection) => sessionStorage.setItem(storageName("token"), JSON.stringify(selection));
