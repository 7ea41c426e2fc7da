// The shop's model on this browser's storage, and the ways from one of its pages to the next.

import * as service from "../service.js";
import { Checkout } from "./checkout.js";
import { Keyring } from "./keyring.js";
import { needsKey, Purchases } from "./purchases.js";

/** In a browser that blocks storage, the plans can still be read. */
const NO_STORAGE = {
  length: 0,
  key: () => null,
  getItem: () => null,
  removeItem() {},
  setItem() {
    throw new Error("This browser lets the shop store nothing, so an order could be lost. Allow cookies for this site, and try again.");
  },
};

/** @param {"localStorage" | "sessionStorage"} name */
function storage(name) {
  try {
    return window[name];
  } catch {
    return NO_STORAGE;
  }
}

export const purchases = new Purchases(storage("localStorage"), storage("sessionStorage"), new URL(service.urlOf("")).pathname);
export const checkout = new Checkout(purchases, service);
/** Only the key's page and a token's page are given the lock. */
export const keyring = new Keyring(storage("localStorage"), document.querySelector("[data-lock]")?.getAttribute("data-lock") ?? "");

/** Goes to the next step of this tab's purchase. */
export function goOn() {
  const { current } = purchases;
  location.assign(service.urlOf(current && needsKey(current) ? "my/key" : "checkout/pay"));
}

/** @param {string} id */
export const tokenPage = (id) => service.urlOf(`my/token?id=${encodeURIComponent(id)}`);

/** A page that the Back button restores would show things as they were before a payment. */
export function reloadWhenRestored() {
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
}
