// The call that a wallet is asked to make, and its whole cost in words. Amounts are in yoctoNEAR.

import * as words from "../words.js";
import { methodOf } from "./checkout.js";

/** @import { Purchase } from "./purchases.js" */
/** @import { Call } from "./wallet.js" */

/** @typedef {[term: string, value: string | undefined][]} Rows */

const TGAS = 10n ** 12n;
/** An order with a fee takes 40 Tgas, and 1 more for each kB that it and its ancestors hold. */
const ORDER_GAS = 40n * TGAS;
const GAS_PER_BYTE = TGAS / 1000n;
const MAX_GAS = 300n * TGAS;
const SET_KEY_GAS = 30n * TGAS;
/** A call's own fees are prepaid beside the gas that it attaches: about 0.9 Tgas, and a little for each byte. */
const CALL_GAS = TGAS;
const CALL_GAS_PER_BYTE = TGAS / 20_000n;
/** Gas is bought at ten times the usual price, and what is not burnt is refunded. */
const GAS_PURCHASE_PRICE = 10n ** 9n;
const MILLINEAR = 10n ** 21n;
const BYTE = 10n ** 19n;
/** These two sizes are under “Money” in docs/contract.md. */
const BYTES_KEPT_AFTER_A_BURN = 58n;
const BYTES_OF_A_FEES_RESERVE = 57n;

/** @param {unknown} value */
const bytesOf = (value) => BigInt(new TextEncoder().encode(JSON.stringify(value)).length);

/**
 * @param {Purchase} purchase
 * @param {string | undefined} deposit The contract's figure for its order.
 * @param {unknown} ancestors
 * @returns {Call}
 */
export function callOf(purchase, deposit, ancestors) {
  const { order, tokenId, publicKey } = purchase;
  if (!order || !deposit) return { methodName: "rodit_set_key", args: { token_id: tokenId, public_key: publicKey }, gas: String(SET_KEY_GAS), deposit: "1" };
  // A renewal reads the present token too, which is no larger than its order.
  const gas = ORDER_GAS + bytesOf([order, order, ancestors]) * GAS_PER_BYTE;
  return { methodName: methodOf(purchase), args: order, gas: String(gas < MAX_GAS ? gas : MAX_GAS), deposit };
}

/**
 * @param {Purchase} purchase
 * @param {Call} call
 */
export function billOf({ action, tokenId, owner, order, bill }, call) {
  const fee = BigInt(order?.terms.fee ?? 0);
  const credit = BigInt(bill?.credit ?? 0);
  // What only the holder may do attaches one yoctoNEAR, which the rounding of the network's fee covers.
  const storage = call.deposit === "1" ? 0n : BigInt(call.deposit) - fee;
  const gas = BigInt(call.gas) + CALL_GAS + bytesOf(call.args) * CALL_GAS_PER_BYTE;
  const network = ((gas * GAS_PURCHASE_PRICE) / MILLINEAR + 1n) * MILLINEAR;
  const total = fee + storage + network;
  const limits = order?.metadata;
  /** @type {Rows} */
  const rows = [
    ["Token", tokenId],
    ["Holder", owner],
    ["Quota", limits && `${words.requests(limits.max_requests, limits.maxrq_window)}, on ${words.routeCount(words.readRoutes(limits.permissioned_routes).length)}`],
    ["Valid until", limits && words.lastDay(limits.not_after)],
    ["Ends", limits && words.end(limits.not_after)],
    ["Paid to", order?.terms.fee_account || undefined],
    ["The plan, to that day", credit > 0n ? words.near(fee + credit) : undefined],
    ["Less your unused days", credit > 0n ? `− ${words.near(credit)}` : undefined],
    ["Price", words.price(fee)],
    ["Storage on NEAR", storage > 0n ? words.near(storage) : undefined],
    ["Network fee, at most", words.near(network)],
    ["Total, at most", words.near(total)],
  ];

  const reserve = fee > 0n ? (BYTES_OF_A_FEES_RESERVE + BigInt(order?.terms.fee_account.length ?? 0)) * BYTE : 0n;
  const onBurn = action === "buy" ? storage - reserve - BYTES_KEPT_AFTER_A_BURN * BYTE : 0n;
  const atOnce = `nearly all of the network fee${reserve > 0n ? ` and ${words.near(reserve)} of the storage` : ""}`;
  const later = onBurn > 0n ? ` Another ${words.near(onBurn)} comes back if the token is ever burned (deleted).` : "";
  return { fee, total, rows, refunds: `What comes back at once: ${atOnce}.${later}` };
}

/**
 * The bill of a new token whose holder is not known yet, so that no order can be signed.
 * @param {Purchase} purchase
 * @param {string} fee
 * @returns {Rows}
 */
export const estimateOf = ({ quota }, fee) => [
  ["Token", "A new one"],
  ["Holder", "The account that you connect"],
  ["Quota", quota],
  ["On top", "About 0.06 NEAR for storage and the network. Most comes back."],
  ["Price", words.price(fee)],
];
