// The service's HTTP interface, as far as the pages use it.

/**
 * @typedef {"root" | "server" | "client"} Profile
 * @typedef {Record<string, string>} Fields
 * @typedef {{ contract: string, network: string, cli_args: string[], portal_mints: boolean,
 *   api_url?: string, wallets?: string, api_keys?: boolean }} Provider
 * @typedef {{ parent_id: string | null, defaults: Fields, plan?: string }} Form
 * @typedef {{ name: string, price: string, days: number, max_requests: string, maxrq_window: string, routes: string[],
 *   description: string, trial: boolean, on_sale: boolean }} Plan
 * @typedef {{ credit: string, losses: string[], warnings: string[] }} Bill
 * @typedef {Record<string, string | boolean>} Request
 * @typedef {Record<string, number>} Costs
 * @typedef {{ plans: Plan[], custom_orders: boolean, costs: Costs }} Catalog
 * @typedef {{ path: string, asked: string, granted: string | null }} RouteChange
 * @typedef {Record<"not_before" | "not_after" | "max_requests" | "maxrq_window" | "jwt_duration"
 *   | "allowed_cidr" | "webhook_cidr" | "allowed_iso3166list" | "permissioned_routes" | "openapijson_url"
 *   | "subjectuniqueidentifier_url" | "webhook_url" | "userselected_dn" | "serviceprovider_signature", string>} Metadata
 * @typedef {Record<"parent_id" | "owner_id" | "public_key" | "fee" | "fee_account" | "deadline", string>} Terms
 * @typedef {{ token_id: string, metadata: Metadata, terms: Terms }} Order
 * @typedef {Order & { owner_id: string, profile: Profile, public_key: string | null, revoked: boolean,
 *   holder_confirmed: boolean, earlier_fees?: string, day_value?: string, narrowed?: boolean,
 *   mint_mark?: number, out_of_turn?: boolean }} Token
 * @typedef {{ token_id: string, status: string, holder_confirmed: boolean, metadata: Metadata }} HeldToken
 * @typedef {{ field?: string, code?: string, message: string }} FieldError
 */

/** Longer than the service waits for the chain, so that its own answer comes first. */
const TIMEOUT_MS = 120_000;
/** The service counts a caller's requests by the minute, so a longer wait is not for its rate. */
const LONGEST_WAIT_SECONDS = 60;
const MOST_WAITS = 3;

/**
 * The URL of one of the service's paths. It is found from this script's own, so it holds under any prefix.
 * @param {string} path
 */
export const urlOf = (path) => new URL(`../../${path}`, import.meta.url).href;

/** How far the service's clock is ahead of this device's. */
let clockGapMs = 0;

/** In Unix seconds, by the service's clock, since a visitor's may be wrong. */
export const now = () => Math.floor((Date.now() + clockGapMs) / 1000);

/** A refusal, or a failure to get any answer. */
export class Problem extends Error {
  /** @param {{ detail: string, status?: number, code?: string, challenge?: string, errors?: FieldError[], retryAfter?: number }} document */
  constructor({ detail, status = 0, code, challenge, errors = [], retryAfter }) {
    super(detail);
    this.status = status;
    this.challenge = challenge;
    /** In seconds. */
    this.retryAfter = retryAfter;
    /** Whether the same request may succeed soon. */
    this.isPassing = retryAfter !== undefined || status === 0 || status >= 500;
    /** @type {FieldError[]} */
    this.errors = errors.length > 0 ? errors : [{ code, message: detail }];
  }

  /** @param {string} code */
  has(code) {
    return this.errors.some((error) => error.code === code);
  }

  /**
   * @param {string} field
   * @param {string} message
   */
  static ofField(field, message) {
    return new Problem({ detail: message, errors: [{ field, message }] });
  }

  /** @param {unknown} thrown */
  static from(thrown) {
    if (thrown instanceof Problem) return thrown;
    return new Problem({ detail: thrown instanceof Error ? thrown.message : String(thrown) });
  }
}

/**
 * @param {string} peer Who is called, for an error.
 * @param {string} url
 * @param {unknown} [body] Makes the request a POST.
 * @param {string} [bearer]
 */
export async function callJson(peer, url, body, bearer) {
  /** @type {Record<string, string>} */
  const headers = bearer ? { authorization: `Bearer ${bearer}` } : {};
  const post = { method: "POST", body: JSON.stringify(body), headers: { "content-type": "application/json", ...headers } };
  /** @type {RequestInit} */
  const always = { headers, cache: "no-store", redirect: "error", signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(url, body === undefined ? always : { ...always, ...post }).catch(() => {
    throw new Problem({ detail: `${peer} did not answer. Check the connection and try again.` });
  });
  const sent = Date.parse(response.headers.get("date") ?? "");
  if (!Number.isNaN(sent)) clockGapMs = sent - Date.now();
  // A proxy's error page is not JSON.
  const reply = await response.json().catch(() => undefined);
  if (response.ok && reply) return reply;
  const detail = `${peer} gave an answer (HTTP ${response.status}) that could not be read. Try again.`;
  const wait = response.headers.get("retry-after");
  throw new Problem({ detail, ...reply, status: response.status, retryAfter: wait === null ? undefined : Number(wait) });
}

/** A page sets `show`, which gets the seconds of a wait and returns what ends its notice. */
export const waits = { show: (/** @type {number} */ _seconds) => () => {} };

/**
 * A request that came too fast has done nothing, so it is sent again when the service says.
 * @param {string} path
 * @param {unknown} [body]
 * @param {string} [bearer]
 */
async function callApi(path, body, bearer) {
  for (let waited = 0; ; waited += 1) {
    try {
      return await callJson("The service", urlOf(`api/${path}`), body, bearer);
    } catch (thrown) {
      const { status, retryAfter: seconds = Infinity } = Problem.from(thrown);
      if (status !== 429 || !(seconds <= LONGEST_WAIT_SECONDS) || waited === MOST_WAITS) throw thrown;
      const end = waits.show(seconds);
      await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
      end();
    }
  }
}

/** @returns {Promise<Provider>} */
export const readProvider = () => callApi("provider");

/**
 * @param {Profile} profile
 * @returns {Promise<Form>}
 */
export const readForm = (profile) => callApi(`forms/${profile}`);

/** @returns {Promise<Catalog>} */
export const readPlans = () => callApi("plans");

/**
 * @param {string} id
 * @returns {Promise<{ status: string, tokens: [Token, ...Token[]] }>}
 */
export const readChain = (id) => callApi(`tokens/${encodeURIComponent(id)}`);

/**
 * @param {Request} request
 * @returns {Promise<{ fee: string, dropped: RouteChange[], bill: Bill }>}
 */
export const readPrice = (request) => callApi("quote", request);

/**
 * @param {Request} request
 * @returns {Promise<{ fee: string, metadata: Metadata, bill: Bill, needs_holder_signature: boolean, holder_must_submit: boolean }>}
 */
export const readRenewalPrice = (request) => callApi("quote/renewal", request);

/**
 * @param {Request} request
 * @param {string} [apiKey] The holder's proof for a plan.
 * @returns {Promise<{ order: Order, bill: Bill }>}
 */
export const signRenewal = (request, apiKey) => callApi("signrenewal", request, apiKey);

/**
 * @param {string} account
 * @returns {Promise<{ available: string }>}
 */
export const readBalance = (account) => callApi(`accounts/${encodeURIComponent(account)}/balance`);

/**
 * @param {string} account
 * @param {number} from
 * @returns {Promise<{ tokens: HeldToken[], next: number | null }>}
 */
export const readTokensOf = (account, from) => callApi(`accounts/${encodeURIComponent(account)}/tokens?from=${from}`);

/**
 * @param {Order} order
 * @returns {Promise<{ deposit: string, warnings?: string[] }>}
 */
export const readDeposit = (order) => callApi("deposit", order);

/**
 * @param {Profile} profile
 * @param {Request} request
 * @param {string} [secret]
 * @returns {Promise<{ order: Order, dropped: RouteChange[], bill: Bill }>}
 */
export const sign = (profile, request, secret) => callApi(`sign${profile}`, request, secret);

/**
 * @param {Order} order
 * @returns {Promise<{ transaction: string | null, warnings?: string[] }>}
 */
export const mint = (order) => callApi("signportal", order);
