// What became of a signed order. Every page asks here, and none infers it from a wallet's answer or
// from a token that has merely changed.

import { fromBase64Url } from "./key.js";
import { Problem } from "./service.js";
import * as words from "./words.js";

/** @import { Order, Token } from "./service.js" */

/** @typedef {"nft_mint" | "rodit_renew"} Method */
/** @typedef {Pick<typeof import("./service.js"), "readChain" | "readDeposit" | "now">} Chain */
/**
 * It took effect, it still can, or it no longer can.
 * @typedef {{ state: "done" } | { state: "open", deposit?: string, warnings?: string[] }
 *   | { state: "closed", why: string, mayBePaid: boolean }} Standing
 */

/** Renewals are numbered from 1 to this, and then from 1 again. */
const LAST_NUMBER = 9;
const CHANGED_BY_WIDENING = new Set(["not_after", "max_requests", "maxrq_window", "permissioned_routes", "serviceprovider_signature"]);
/** The contract may be resumed, and a missing account created. */
const PASSING_REFUSALS = ["PAUSED", "INVALID_FIELD"];

/** @type {Record<string, string>} */
const REASONS = {
  EXPIRED: "Its last day, or its issuer’s, has passed.",
  NOT_WIDER: "The token has changed since it was priced.",
  PARENT_NOT_FOUND: "Its issuer is not on this chain.",
  RENEWAL_MISMATCH: "The token has changed since it was priced.",
  REVOKED: "The token, or its issuer, was revoked.",
  TOKEN_EXISTS: "Its id is taken, or its token was burned.",
  WRONG_ISSUER: "The key that signed it has been replaced.",
};

/**
 * @param {Method} method
 * @param {Order} order
 * @param {Chain} chain
 * @returns {Promise<Standing>} It fails if the chain cannot say just now.
 */
export async function standingOf(method, order, chain) {
  const quote = await chain.readDeposit(order).catch((thrown) => Problem.from(thrown));
  // The token is read last, since the order may land meanwhile, and be refused for that reason.
  const token = await findToken(order.token_id, chain);
  const fate = token && fateOf(method, order, token, chain.now());
  if (fate === "took_effect") return { state: "done" };
  if (!(quote instanceof Problem)) return { state: "open", ...quote };
  if (![409, 422].includes(quote.status) || PASSING_REFUSALS.some((code) => quote.has(code))) throw quote;
  // The contract quotes any order for an id that it has as a renewal.
  const codes = token && method === "nft_mint" ? ["TOKEN_EXISTS"] : quote.errors.map(({ code = "" }) => code);
  const reason = codes.map((code) => REASONS[code]).find(Boolean) ?? `The contract refuses it: ${quote.message}.`;
  const why = quote.has("DEADLINE_PASSED") ? `It ran out on ${words.moment(order.terms.deadline)}.` : reason;
  return { state: "closed", why, mayBePaid: token ? fate === "unknown" : quote.has("TOKEN_EXISTS") };
}

/**
 * @param {string} id
 * @param {Chain} chain
 */
export function findToken(id, chain) {
  return chain.readChain(id).then(
    ({ tokens }) => tokens[0],
    (thrown) => {
      if (Problem.from(thrown).has("TOKEN_NOT_FOUND")) return undefined;
      throw thrown;
    },
  );
}

/**
 * What `token` shows of an order for its id. This is the SDK's rule, and docs/fate-vectors.json holds
 * both to it. Where the SDK would compare routes or rates, this says "unknown".
 * @param {Method} method
 * @param {Order} order
 * @param {Token} token
 * @param {number} now In Unix seconds.
 * @returns {"took_effect" | "not_taken" | "unknown"}
 */
export function fateOf(method, order, token, now) {
  const isTheMint = (/** @type {Order} */ one) => markOf(one) === token.mint_mark;
  if (signatureOf(order) === signatureOf(token) || isTheMint(order)) return "took_effect";
  if (isTheMint(token) || (method === "nft_mint" && Number.isInteger(token.mint_mark))) return "not_taken";

  const [deadline, number] = [Number(order.terms.deadline), numberOf(order)];
  const isNumberedNext = number === (numberOf(token) % LAST_NUMBER) + 1;
  const isNext = isNumberedNext && deadline >= Number(token.terms.deadline);
  const hasLost = number > 0 && number === numberOf(token) && !token.out_of_turn && now <= deadline;
  const mayHaveNarrowed = token.narrowed && !isNumberedNext;
  if (isNext || hasLost || (exceeds(order, token) && !mayHaveNarrowed)) return "not_taken";
  // A token from before the mark cannot prove its mint. One that is all that the order says has the same effect.
  return method === "nft_mint" && hasGrownFrom(order, token) ? "took_effect" : "unknown";
}

/** @param {Order} order */
export const signatureOf = (order) => order.metadata.serviceprovider_signature;

/** @param {Order} order */
const markOf = (order) => fromBase64Url(signatureOf(order)).slice(0, 4).reduce((sum, byte) => sum * 256 + byte, 0);

/**
 * A renewal's number is written as that many zeros in front of its deadline.
 * @param {Order} order
 */
const numberOf = (order) => order.terms.deadline.search(/[^0]/);

/**
 * @param {Order} order
 * @param {Token} token
 */
function exceeds({ metadata: asked }, { metadata: held }) {
  const isLater = held.not_after !== words.NEVER && (asked.not_after === words.NEVER || asked.not_after > held.not_after);
  const isMore = asked.maxrq_window === held.maxrq_window && BigInt(asked.max_requests) > BigInt(held.max_requests);
  return isLater || (held.max_requests !== "0" && (asked.max_requests === "0" || isMore));
}

/**
 * @param {Order} order
 * @param {Token} token
 */
function hasGrownFrom({ metadata: asked, terms }, token) {
  const held = new Map(Object.entries(token.metadata));
  const keepsTheRest = Object.entries(asked).every(([name, value]) => CHANGED_BY_WIDENING.has(name) || held.get(name) === value);
  const heldRoutes = new Map(words.readRoutes(token.metadata.permissioned_routes));
  const keepsRoutes = words.readRoutes(asked.permissioned_routes).every(([route, grant]) => heldRoutes.get(route) === grant);
  const isSameHolder = terms.owner_id === token.owner_id && terms.public_key === (token.public_key ?? "");
  return keepsTheRest && keepsRoutes && isSameHolder && asked.maxrq_window === token.metadata.maxrq_window;
}
