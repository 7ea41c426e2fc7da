// From what a buyer asks for to an order that has taken effect.
//
// The contract takes an order once, so sending the same one again is safe. An order is kept from
// before anything can submit it, with its token, its holder and its action, and it stands for no other.

import { fateOf, findToken, signatureOf, standingOf } from "../fate.js";
import * as words from "../words.js";

/** @import { Chain, Standing } from "../fate.js" */
/** @import { Fields, Token } from "../service.js" */
/** @import { Credential } from "./credential.js" */
/** @import { Keyring } from "./keyring.js" */
/** @import { Purchase, Purchases } from "./purchases.js" */

/** @typedef {Chain & Pick<typeof import("../service.js"), "sign" | "signRenewal" | "readRenewalPrice">} Service */
/** @typedef {Standing & { purchase: Purchase, wentTo?: string }} Settled `wentTo` is another account, for which the same purchase was paid. */

/** An order that was sent longer ago than this is an earlier one. */
const NEWS_FOR_SECONDS = 3600;

/** The lines that the token's key signs, as in docs/service.md. */
const SIGNED_MEMBERS = ["plan", "not_after", "max_requests", "maxrq_window", "permissioned_routes"];
const SIGNED_IF_GIVEN = ["webhook_url", "userselected_dn"];

/** @param {Purchase} purchase */
export const methodOf = ({ action }) => (action === "buy" ? "nft_mint" : "rodit_renew");

/**
 * Only a plan may take something away, and the offer and the bill then say what.
 * @param {string} tokenId
 * @param {Fields} limits
 */
export const renewalRequest = (tokenId, limits) => ({ token_id: tokenId, ...limits, may_narrow: "plan" in limits });

/**
 * Whether an earlier order can be continued, or ordered again.
 * @param {Settled} settled
 */
export const canResume = ({ state, purchase, wentTo }) => !wentTo && (state === "open" ? !purchase.keyIsLost : state === "closed" && purchase.action === "buy");

export class Checkout {
  #purchases;
  #service;
  /**
   * Signed for this page's bill, and not yet kept.
   * @type {Purchase | undefined}
   */
  #draft;

  /**
   * @param {Purchases} purchases
   * @param {Service} service
   */
  constructor(purchases, service) {
    this.#purchases = purchases;
    this.#service = service;
  }

  /**
   * Makes a renewal this tab's purchase. It is signed here and now, against the token as it stands,
   * since the page that pays can hold no proof.
   * @param {string} tokenId
   * @param {Fields} limits
   * @param {Credential} [credential]
   */
  async beginRenewal(tokenId, limits, credential) {
    const request = renewalRequest(tokenId, limits);
    const [{ tokens: [token] }, quote] = await Promise.all([this.#service.readChain(tokenId), this.#service.readRenewalPrice(request)]);
    const own = credential?.publicKey === token.public_key ? credential : undefined;
    const apiKey = limits.plan && !own?.sign ? own?.apiKey : undefined;
    // A stranger can mint a token to anybody, so an unconfirmed holder first shows that the key is theirs.
    if ((quote.needs_holder_signature || !token.holder_confirmed) && !own?.sign && !apiKey) {
      throw new Error("This needs the token’s present key. Give it under “Call the API”, or replace the key.");
    }
    const proof = own?.sign && { holder_signature: await own.sign(proofMessage(token, limits, quote.metadata)) };
    const { order, bill } = await this.#service.signRenewal({ ...request, ...proof }, apiKey);
    const title = words.renewal(limits, token.metadata, order.metadata);
    this.#purchases.begin({ action: "renew", title, tokenId, holder: order.terms.owner_id, order, bill, holderMustSubmit: quote.holder_must_submit });
  }

  /** @param {string} tokenId */
  async beginNewKey(tokenId) {
    const { tokens: [token] } = await this.#service.readChain(tokenId);
    this.#purchases.begin({ action: "key", title: "Replace the key", tokenId, holder: token.owner_id, oldKey: token.public_key });
  }

  /**
   * Lets this tab's purchase go on if its key opens, or if there is nothing left to pay. Otherwise it needs a new key.
   * @param {Purchase} purchase
   * @param {Keyring} keyring
   */
  async checkKey(purchase, keyring) {
    const mayGoOn = Boolean(purchase.publicKey && ((await keyring.read(purchase.publicKey)) || (await this.result(purchase))));
    if (mayGoOn) this.#purchases.current = { ...purchase, keyIsChecked: true };
    else for (const kept of this.#copiesOf(purchase)) this.#purchases.keep({ ...kept, keyIsLost: true });
    return mayGoOn;
  }

  /**
   * What there is to pay for `purchase`. A new token whose order has closed gets another.
   * @param {Purchase} purchase
   * @param {string} owner
   * @returns {Promise<Settled & { replaced?: Settled }>}
   */
  async prepare(purchase, owner) {
    const result = await this.result(purchase);
    if (result) return { state: "done", purchase: result };
    const draft = this.#draft?.id === purchase.id && this.#draft.owner === owner ? this.#draft : undefined;
    const held = this.#purchases.find({ ...purchase, owner }) ?? draft ?? purchase;
    const settled = held.order || held.action === "key" ? await this.settle(held) : undefined;
    if (settled && (settled.state !== "closed" || held.action !== "buy")) return settled;
    if (settled) this.#forget(held);
    const { order, bill } = await this.#sign(purchase, owner);
    this.#draft = { ...purchase, owner, tokenId: order.token_id, order, bill };
    return { ...(await this.settle(this.#draft)), replaced: settled };
  }

  /**
   * Call this before a wallet, a file or the provider gets the order.
   * @param {Purchase} purchase As `prepare` gave it.
   */
  commit(purchase) {
    const kept = this.#purchases.all();
    const isRival = (/** @type {Purchase} */ other) => other.done || (other.owner === purchase.owner && other.order && !isSameOrder(other, purchase));
    if (kept.some((other) => other.id === purchase.id && isRival(other))) {
      throw new Error("Another tab has gone on with this order. Check again to see where it stands.");
    }
    // Asking twice within a second gives the very same order, which is then one payment and not two.
    for (const other of kept) if (isSameOrder(other, purchase)) this.#purchases.remove(other);
    this.#purchases.remove({ id: purchase.id });
    this.#purchases.keep({ ...purchase, told: false, sentAt: this.#service.now() });
  }

  /**
   * The copy of `purchase` that has taken effect, if one has. It reads the chain once for each order.
   * @param {Purchase} purchase
   */
  result(purchase) {
    return this.#firstDone(this.#copiesOf(purchase));
  }

  /**
   * Settles an earlier order, whose purchase may have gone on with another account.
   * @param {Purchase} purchase
   * @returns {Promise<Settled>}
   */
  async review(purchase) {
    const instead = await this.#firstDone(this.#copiesOf(purchase).filter(({ owner }) => owner !== purchase.owner));
    const settled = await this.settle(purchase);
    return settled.state === "done" ? settled : { ...settled, wentTo: instead?.owner };
  }

  /**
   * Whether the buyer has just sent it, and has yet to hear its end.
   * @param {Purchase} done
   */
  isNews({ told, sentAt = 0 }) {
    return !told && this.#service.now() - sentAt < NEWS_FOR_SECONDS;
  }

  /** @param {Purchase} purchase */
  #copiesOf({ id }) {
    return this.#purchases.all().filter((other) => other.id === id);
  }

  /** @param {Purchase[]} copies */
  async #firstDone(copies) {
    for (const kept of copies) {
      if (kept.done) return kept;
      const token = kept.tokenId && (await findToken(kept.tokenId, this.#service));
      if (token && this.#showsIn(token, kept)) return this.#markDone(kept);
    }
    return undefined;
  }

  /**
   * @param {Purchase} purchase
   * @returns {Promise<Settled>}
   */
  async settle(purchase) {
    const standing = await this.#standing(purchase);
    return { ...standing, purchase: standing.state === "done" ? this.#markDone(purchase) : purchase };
  }

  /** The kept purchases of which the buyer has yet to hear the end. */
  untold() {
    return this.#purchases.all().filter(({ told }) => !told);
  }

  /**
   * One that can still land is only hidden, so that it is never paid for again.
   * @param {Pick<Settled, "state" | "purchase">} settled
   */
  markTold({ state, purchase }) {
    const kept = this.#purchases.find(purchase);
    if (state === "closed") this.#forget(purchase);
    else if (kept) this.#purchases.keep({ ...kept, told: true });
  }

  /**
   * @param {Purchase} purchase
   * @returns {Promise<Standing>}
   */
  async #standing(purchase) {
    const { action, order, tokenId = "", owner, publicKey, oldKey } = purchase;
    if (purchase.done) return { state: "done" };
    if (order) return standingOf(methodOf(purchase), order, this.#service);
    if (action !== "key") return { state: "open" };
    if (publicKey === oldKey) return { state: "closed", why: "That is the key which the token already had.", mayBePaid: false };
    const token = await findToken(tokenId, this.#service);
    if (token && this.#showsIn(token, purchase)) return { state: "done" };
    if (!token || token.owner_id !== owner || token.public_key !== oldKey) {
      return { state: "closed", why: "The token has since been given another key or holder, or burned.", mayBePaid: true };
    }
    return token.revoked ? { state: "closed", why: "The token was revoked.", mayBePaid: false } : { state: "open" };
  }

  /**
   * @param {Token} token
   * @param {Purchase} purchase
   */
  #showsIn(token, purchase) {
    const { action, order, publicKey, oldKey } = purchase;
    if (order) return fateOf(methodOf(purchase), order, token, this.#service.now()) === "took_effect";
    return action === "key" && token.public_key === publicKey && publicKey !== oldKey;
  }

  /** @param {Purchase} purchase */
  #markDone(purchase) {
    const kept = this.#purchases.find(purchase);
    if (kept?.done) return kept;
    const done = { ...purchase, done: true, told: false, order: undefined, bill: undefined, request: undefined };
    this.#purchases.keep(done);
    return done;
  }

  /**
   * Another tab may have put a newer order in its place, which must stay.
   * @param {Purchase} closed
   */
  #forget(closed) {
    const kept = this.#purchases.find(closed);
    if (kept && !kept.done && (!kept.order || isSameOrder(kept, closed))) this.#purchases.remove(closed);
  }

  /**
   * @param {Purchase} purchase
   * @param {string} owner
   */
  #sign({ action, request = {}, publicKey }, owner) {
    // Only the first release of the shop left a renewal unsigned.
    if (action === "renew") return this.#service.signRenewal(request);
    if (!publicKey) throw new Error("This order has no key yet.");
    return this.#service.sign("client", { ...request, owner_id: owner, public_key: publicKey });
  }
}

/**
 * @param {Purchase} one
 * @param {Purchase} other
 */
const isSameOrder = (one, other) => one.order !== undefined && other.order !== undefined && signatureOf(one.order) === signatureOf(other.order);

/**
 * @param {Token} token
 * @param {Fields} limits As they were typed.
 * @param {Fields} quoted The same in their stored form, which is what the key signs.
 */
function proofMessage(token, limits, quoted) {
  const stored = (/** @type {string} */ name) => (name in limits ? (quoted[name] ?? limits[name]) : "");
  const labels = SIGNED_IF_GIVEN.filter((name) => name in limits).map((name) => `${name}=${stored(name)}`);
  return `rodit-renewal-v1:${[token.token_id, signatureOf(token), ...SIGNED_MEMBERS.map(stored), ...labels].join("\n")}`;
}
