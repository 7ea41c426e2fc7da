// What a buyer is told of an order.

/** @import { Settled } from "./checkout.js" */
/** @import { Purchase } from "./purchases.js" */

/** @param {Purchase} purchase */
export function nameOf({ action, title, tokenId, owner }) {
  if (action !== "buy") return `“${title}” for the token ${tokenId}`;
  return owner ? `“${title}” for ${owner}` : `“${title}”`;
}

/**
 * Of the purchase that has just taken effect.
 * @param {Purchase} purchase
 * @param {string} status Its token's.
 */
export const news = ({ action, title, owner }, status) =>
  ({
    buy: `Done. ${owner} holds this token${status === "active" ? ", and it is ready to use" : ""}.`,
    renew: `Done: “${title}”. The token keeps its id and its key.`,
    key: "Done. The token has a new key. The old one and its API keys stop working within a minute.",
  })[action];

/**
 * @param {Settled} settled
 * @param {string} [subject]
 */
export function report(settled, subject = `Your earlier order, ${nameOf(settled.purchase)},`) {
  if (settled.state === "done") return `${subject} went through.`;
  const instead = settled.wentTo ? ` The purchase went to ${settled.wentTo} instead.` : "";
  if (settled.state === "open") {
    const end = instead || (settled.purchase.keyIsLost ? " This browser has lost its key." : "");
    return `${subject} is not finished.${end && `${end} If a wallet still shows this order, reject it.`}`;
  }
  const past = settled.mayBePaid ? "The chain does not show whether it went through before that." : "Nothing was paid for it.";
  return `${subject} cannot go through now. ${settled.why} ${past}${instead}`;
}
