// What a purchase costs and whether it has been paid, as the chain has it.
//
// The contract takes an order once, so sending the same one again is safe. A purchase therefore keeps
// the order that a wallet has seen, and gets another only when the chain has closed that one for good.

import { Problem, readChain, readDeposit, sign, signRenewal } from "../service.js";
import { updatePurchase } from "./purchase.js";

/** @import { Bill, Order } from "../service.js" */
/** @import { Purchase } from "./purchase.js" */
/** @import { Call } from "./wallet.js" */

/** @typedef {{ call: Call, order?: Order, bill?: Bill }} Payment */

const TGAS = 10n ** 12n;
/** An order with a fee takes 40 Tgas, and 1 more for each kB that it and its ancestors hold. */
const ORDER_GAS = 40n * TGAS;
const GAS_PER_BYTE = TGAS / 1000n;
const MAX_GAS = 300n * TGAS;
const SET_KEY_GAS = 30n * TGAS;

/**
 * The id of the token for which `purchase` has taken effect, if it has.
 * @param {Purchase} purchase
 */
export async function findResult({ kind, token: before, order, publicKey }) {
  const id = before?.id ?? order?.token_id;
  if (!id) return undefined;
  const chain = await readChain(id).catch((thrown) => {
    if (kind === "buy" && Problem.from(thrown).has("TOKEN_NOT_FOUND")) return undefined;
    throw thrown;
  });
  if (!chain) return undefined;
  const [token] = chain.tokens;
  // Any renewal counts, since one from another tab or device must not be paid for again.
  if (kind === "renew") return token.metadata.serviceprovider_signature === before?.signature ? undefined : id;
  if (kind === "buy") return id;
  // Setting the key that a token already has changes only whether its holder is confirmed.
  return token.public_key === publicKey && (publicKey !== before?.publicKey || token.holder_confirmed) ? id : undefined;
}

/**
 * The call that completes `purchase` from `account`, or undefined if it has taken effect.
 * @param {Purchase} purchase
 * @param {string} account
 * @param {Payment} [shown] One that the buyer has seen and no wallet has. It is kept while it is good.
 * @returns {Promise<Payment | undefined>}
 */
export async function preparePayment(purchase, account, shown) {
  const payment = await draftPayment(purchase, account, shown).catch((thrown) => Problem.from(thrown));
  // This comes last, since the order may have landed meanwhile, and may be refused for that reason.
  if (await findResult(purchase)) return undefined;
  if (payment instanceof Problem) throw payment;
  return payment;
}

/**
 * @param {Purchase} purchase
 * @param {string} account
 * @param {Payment} [shown]
 * @returns {Promise<Payment | undefined>}
 */
async function draftPayment(purchase, account, shown) {
  const { kind, token, request, publicKey = "" } = purchase;
  if (token && token.holder !== account) throw new Error(`This token belongs to ${token.holder}. Connect that account to go on.`);
  if (kind === "key") {
    const args = { token_id: token?.id, public_key: publicKey };
    return { call: { methodName: "rodit_set_key", args, gas: String(SET_KEY_GAS), deposit: "1" } };
  }
  const { order: earlier, bill } = purchase.order ? purchase : (shown ?? {});
  const payment = earlier && (await paymentUnlessLate(kind, earlier));
  if (payment) {
    const holder = earlier.terms.owner_id;
    if (holder === account) return { ...payment, bill };
    if (purchase.order) throw new Error(`This order is for ${holder}. Connect that account, or cancel the order and start again.`);
  } else if (purchase.order) {
    // The deadline has passed on the chain, so if the order is not there now it never will be.
    if (await findResult(purchase)) return undefined;
    updatePurchase(purchase, { order: undefined, bill: undefined });
  }
  const signed = await (kind === "renew" ? signRenewal(request) : sign("client", { ...request, owner_id: account, public_key: publicKey }));
  return { ...(await paymentOf(kind, signed.order)), bill: signed.bill };
}

/**
 * @param {Purchase["kind"]} kind
 * @param {Order} order
 */
function paymentUnlessLate(kind, order) {
  return paymentOf(kind, order).catch((thrown) => {
    if (Problem.from(thrown).has("DEADLINE_PASSED")) return undefined;
    throw thrown;
  });
}

/**
 * @param {Purchase["kind"]} kind
 * @param {Order} order
 * @returns {Promise<Payment>}
 */
async function paymentOf(kind, order) {
  const [{ deposit }, ancestors] = await Promise.all([readDeposit(order), readChain(order.terms.parent_id)]);
  // A renewal reads the present token too, which is no larger than its order.
  const gas = ORDER_GAS + BigInt(JSON.stringify([order, order, ancestors]).length) * GAS_PER_BYTE;
  const methodName = kind === "renew" ? "rodit_renew" : "nft_mint";
  return { order, call: { methodName, args: order, gas: String(gas < MAX_GAS ? gas : MAX_GAS), deposit } };
}
