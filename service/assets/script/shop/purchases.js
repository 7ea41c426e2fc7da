// What buyers have asked for in this browser. A tab has its own purchase, and all tabs share the
// orders that may have been submitted.
//
// Nothing here comes from a URL, so a link cannot choose it. Nothing here is secret, since the pages
// that load a wallet can read it.

/** @import { Bill, Order, Request } from "../service.js" */

/**
 * @typedef {object} Purchase
 * @property {string} id One click's. It is never paid for twice by one holder.
 * @property {"buy" | "renew" | "key"} action A new token, a renewal, or a new key for a token.
 * @property {string} title
 * @property {string} [quota] A new token's, in the words that the buyer saw.
 * @property {Request} [request] What the service is asked to sign, less the holder and the key.
 * @property {string} [holder] Absent for a new token that goes to whichever account pays.
 * @property {string} [owner] The holder for whom this copy was made.
 * @property {string} [tokenId]
 * @property {string} [publicKey] Set once the secret half is safe.
 * @property {boolean} [keyIsKept] Only this browser has the secret half, under a lock that it can lose.
 * @property {boolean} [keyIsChecked] The key's page has just opened it. This holds for one visit to the page that pays.
 * @property {boolean} [keyIsLost] It no longer opens, so the purchase cannot go on.
 * @property {string | null} [oldKey] The key that it replaces.
 * @property {string} [keyFile] The name of the file that has the secret half, if the browser does not.
 * @property {Order} [order]
 * @property {Bill} [bill] That order's.
 * @property {boolean} [holderMustSubmit] Whether the provider cannot submit it, even if it is free.
 * @property {number} [sentAt] When it last went to be submitted, in Unix seconds.
 * @property {boolean} [done] The chain has shown it. A later renewal can hide that, so it is kept.
 * @property {boolean} [told] The buyer need not hear of it again.
 */

/** @typedef {Pick<Storage, "length" | "key" | "getItem" | "setItem" | "removeItem">} Store */

/**
 * Whether it must go to the key's page, to get a key or to see that its key still opens.
 * @param {Purchase} purchase
 */
export const needsKey = ({ action, publicKey, keyIsKept, keyIsChecked }) => action !== "renew" && (!publicKey || (keyIsKept === true && !keyIsChecked));

export class Purchases {
  #shared;
  #tab;
  #shop;

  /**
   * @param {Store} shared
   * @param {Store} tab
   * @param {string} shop Its path. Shops under different paths of one host keep apart.
   */
  constructor(shared, tab, shop) {
    this.#shared = shared;
    this.#tab = tab;
    this.#shop = encodeURIComponent(shop);
    this.#takeOverReleased();
  }

  /** @returns {Purchase | undefined} This tab's. */
  get current() {
    return read(this.#tab, this.#name("current"));
  }

  set current(purchase) {
    this.#tab.setItem(this.#name("current"), JSON.stringify(purchase ?? null));
  }

  /** @returns {string | undefined} The token that this tab showed last. */
  get lastToken() {
    return read(this.#tab, this.#name("token"))?.tokenId;
  }

  set lastToken(tokenId) {
    this.#tab.setItem(this.#name("token"), JSON.stringify({ tokenId }));
  }

  /** @param {Omit<Purchase, "id">} purchase */
  begin(purchase) {
    const id = [Date.now(), ...crypto.getRandomValues(new Uint32Array(2))].join(".");
    this.current = { ...purchase, id, owner: purchase.holder, done: undefined, keyIsLost: undefined };
  }

  /**
   * Makes a kept purchase this tab's. A new token's order stays behind, with the holder that it names.
   * @param {Purchase} kept
   */
  resume(kept) {
    const unsigned = { owner: kept.holder, tokenId: undefined, order: undefined, bill: undefined };
    this.current = { ...kept, ...(kept.action === "buy" && unsigned), keyIsChecked: undefined };
  }

  /** @returns {Purchase[]} The oldest first. */
  all() {
    const names = Array.from({ length: this.#shared.length }, (_, at) => this.#shared.key(at) ?? "");
    const own = names.filter((name) => name.startsWith(`${this.#name("order")} `));
    return own.toSorted().flatMap((name) => read(this.#shared, name) ?? []);
  }

  /**
   * @param {Pick<Purchase, "id" | "owner">} purchase
   * @returns {Purchase | undefined} Its kept copy.
   */
  find(purchase) {
    return read(this.#shared, this.#place(purchase));
  }

  /** @param {Purchase} purchase */
  keep(purchase) {
    this.#shared.setItem(this.#place(purchase), JSON.stringify(purchase));
  }

  /** @param {Pick<Purchase, "id" | "owner">} purchase */
  remove(purchase) {
    this.#shared.removeItem(this.#place(purchase));
  }

  /**
   * The connector lets a wallet use only names with a colon, and these have none.
   * @param {string} what
   */
  #name(what) {
    return `rodit-${what}-${this.#shop}`;
  }

  /**
   * Each has its own entry, so that two tabs never overwrite each other's.
   * @param {Pick<Purchase, "id" | "owner">} purchase
   */
  #place({ id, owner = "" }) {
    return `${this.#name("order")} ${id} ${owner}`;
  }

  /** The first release of the shop kept one purchase for the whole browser. */
  #takeOverReleased() {
    const released = read(this.#shared, this.#name("purchase"));
    if (!released) return;
    const { kind: action, token, order, ...rest } = released;
    const holder = token?.holder ?? order?.terms.owner_id;
    const tokenId = token?.id ?? order?.token_id;
    const purchase = { ...rest, id: "0", action, order, tokenId, holder, owner: holder, oldKey: token?.publicKey };
    if (order || rest.publicKey) this.keep(purchase);
    if (!this.current) this.resume(purchase);
    this.#shared.removeItem(this.#name("purchase"));
  }
}

/**
 * @param {Store} storage
 * @param {string} name
 */
function read(storage, name) {
  try {
    return JSON.parse(storage.getItem(name) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}
