// A shop and its chain in memory, with the contract's rules for orders, and a ledger of what really happened.

import { createHash } from "node:crypto";
import { keyFileOf } from "../../assets/script/key.js";
import { Problem } from "../../assets/script/service.js";

export const DAY = 86_400;
export const PLANS = { Starter: { requests: "100", fee: "2" }, Pro: { requests: "1000", fee: "10" } };
const ROUTES = JSON.stringify({ entities: { methods: { "/a": "+0" } } });

const dayOf = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 10);
const numberOf = ({ terms }) => terms.deadline.search(/[^0]/);
const refusal = (status, code) => new Problem({ status, code, detail: code });
export const signatureOf = (order) => order.metadata.serviceprovider_signature;

export class Storage {
  entries = new Map();
  get length() {
    return this.entries.size;
  }
  key = (at) => [...this.entries.keys()][at] ?? null;
  getItem = (name) => this.entries.get(name) ?? null;
  setItem = (name, value) => void this.entries.set(name, value);
  removeItem = (name) => void this.entries.delete(name);
}

export class World {
  time = 1_800_000_000;
  tokens = new Map();
  /** The signature of each order, and each new key, that has taken effect. */
  landed = new Set();
  /** The tokens to which a late wallet has given an earlier key again. An order that names it then reopens. */
  keyCameBack = new Set();
  /** Runs before each call is answered. It may fail the call, or let something else happen first. */
  interfere = () => {};
  #ids = 0;

  /** What the pages' model calls. */
  service = {
    now: () => this.time,
    readChain: this.#answer((id) => {
      if (!this.tokens.has(id)) throw refusal(404, "TOKEN_NOT_FOUND");
      return { status: "active", tokens: [this.tokens.get(id)] };
    }),
    readDeposit: this.#answer((order) => {
      const code = this.#refuse(order);
      if (code) throw refusal(code === "TOKEN_EXISTS" ? 409 : 422, code);
      return { deposit: order.terms.fee };
    }),
    sign: this.#answer((_, { plan, owner_id: holder, public_key: key }) => {
      this.#ids += 1;
      return this.#sign(`T${this.#ids}`, plan, holder, key, this.time + 29 * DAY, 0);
    }),
    readRenewalPrice: this.#answer((request) => ({ metadata: this.#renewal(request).order.metadata, needs_holder_signature: false })),
    signRenewal: this.#answer((request) => this.#renewal(request)),
  };

  /** Runs a wallet's call, and says whether the contract took it. */
  submit({ action, order, tokenId, publicKey, owner }) {
    const token = this.tokens.get(order?.token_id ?? tokenId);
    if (action === "key") {
      if (token.owner_id !== owner) return false;
      if (this.landed.has(publicKey) && token.public_key !== publicKey) this.keyCameBack.add(tokenId);
      token.public_key = publicKey;
      this.landed.add(publicKey);
      return true;
    }
    if (this.#refuse(order) || (action === "buy") === (token !== undefined)) return false;
    const mark = Buffer.from(signatureOf(order), "base64url").readUInt32BE();
    const minted = { owner_id: order.terms.owner_id, public_key: order.terms.public_key, holder_confirmed: true, mint_mark: mark };
    const narrowed = token && (token.narrowed || Number(order.metadata.max_requests) < Number(token.metadata.max_requests));
    this.tokens.set(order.token_id, { ...(token ?? minted), ...structuredClone(order), narrowed });
    this.landed.add(signatureOf(order));
    return true;
  }

  canLand = (order) => !this.#refuse(order);

  #refuse(order) {
    const token = this.tokens.get(order.token_id);
    if (token && signatureOf(token) === signatureOf(order)) return "TOKEN_EXISTS";
    if (this.time > Number(order.terms.deadline)) return "DEADLINE_PASSED";
    if (!token) return "";
    const isNext = numberOf(order) === (numberOf(token) % 9) + 1 && Number(order.terms.deadline) > Number(token.terms.deadline);
    return isNext && order.terms.public_key === token.public_key ? "" : "RENEWAL_MISMATCH";
  }

  #renewal({ token_id: id, plan }) {
    const token = this.tokens.get(id);
    const from = Math.max(Date.parse(token.metadata.not_after) / 1000, this.time - DAY);
    const deadline = Math.max(this.time + DAY, Number(token.terms.deadline) + 1);
    return this.#sign(id, plan, token.owner_id, token.public_key, from + 30 * DAY, (numberOf(token) % 9) + 1, deadline);
  }

  #sign(id, plan, holder, key, end, number, deadline = this.time + DAY) {
    const metadata = { not_after: dayOf(end), max_requests: PLANS[plan].requests, maxrq_window: "86400", permissioned_routes: ROUTES };
    const terms = { owner_id: holder, public_key: key, fee: PLANS[plan].fee, deadline: "0".repeat(number) + deadline };
    const order = { token_id: id, metadata, terms };
    metadata.serviceprovider_signature = createHash("sha512").update(JSON.stringify(order)).digest("base64url");
    return { order };
  }

  #answer(reply) {
    return async (...args) => {
      this.interfere();
      return structuredClone(reply(...args));
    };
  }
}

export const outage = () => refusal(503, "CHAIN_UNAVAILABLE");
export const publicHalf = (secret) => secret && keyFileOf(secret).public_key;
