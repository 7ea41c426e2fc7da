// A payment's whole cost, and what comes back of it. Amounts are in yoctoNEAR.

import { near } from "../words.js";

/** @import { Payment } from "./payment.js" */

const BYTE = 10n ** 19n;
const MILLINEAR = 10n ** 21n;
/** Gas is bought at ten times the usual price, and what is not burnt is refunded. */
const GAS_PURCHASE_PRICE = 10n ** 9n;
/** These two sizes are under “Money” in docs/contract.md. */
const BYTES_KEPT_AFTER_A_BURN = 58n;
const BYTES_OF_A_FEES_RESERVE = 57n;

/** @param {Payment} payment */
export function costOf({ call, order }) {
  const fee = BigInt(order?.terms.fee ?? 0);
  // Setting a key attaches one yoctoNEAR, which the rounding of the network's fee covers.
  const deposit = order ? BigInt(call.deposit) : 0n;
  const network = ((BigInt(call.gas) * GAS_PURCHASE_PRICE) / MILLINEAR + 1n) * MILLINEAR;
  const reserve = fee > 0n ? (BYTES_OF_A_FEES_RESERVE + BigInt(order?.terms.fee_account.length ?? 0)) * BYTE : 0n;
  const onBurn = call.methodName === "nft_mint" ? deposit - fee - reserve - BYTES_KEPT_AFTER_A_BURN * BYTE : 0n;
  return { fee, storage: deposit - fee, network, total: deposit + network, reserve, onBurn };
}

/** @param {ReturnType<typeof costOf>} cost */
export function describeRefunds({ reserve, onBurn }) {
  const atOnce = `nearly all of the network fee${reserve > 0n ? ` and ${near(reserve)} of the storage` : ""}`;
  const later = onBurn > 0n ? ` Another ${near(onBurn)} comes back if you ever burn (delete) the token.` : "";
  return `What comes back at once: ${atOnce}.${later}`;
}
