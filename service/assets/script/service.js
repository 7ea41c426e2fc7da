// The service's HTTP interface, as far as the pages use it.

/**
 * @typedef {"root" | "server" | "client"} Profile
 * @typedef {Record<string, string>} Fields
 * @typedef {{ contract: string, network: string, cli_args: string[], portal_mints: boolean }} Provider
 * @typedef {{ parent_id: string | null, defaults: Fields, plan?: string }} Form
 * @typedef {{ name: string, price: string, days: number, max_requests: string, maxrq_window: string, routes: string[] }} Plan
 * @typedef {{ path: string, asked: string, granted: string | null }} RouteChange
 * @typedef {Record<"not_before" | "not_after" | "max_requests" | "maxrq_window" | "jwt_duration"
 *   | "allowed_cidr" | "webhook_cidr" | "allowed_iso3166list" | "permissioned_routes" | "openapijson_url"
 *   | "subjectuniqueidentifier_url" | "webhook_url" | "userselected_dn", string>} Metadata
 * @typedef {Record<"parent_id" | "owner_id" | "fee" | "fee_account" | "deadline", string>} Terms
 * @typedef {{ token_id: string, metadata: Metadata, terms: Terms }} Order
 * @typedef {Order & { owner_id: string, profile: Profile, public_key: string | null, revoked: boolean }} Token
 * @typedef {{ field?: string, message: string }} FieldError
 */

/** Longer than the service waits for the chain, so that its own answer comes first. */
const TIMEOUT_MS = 120_000;

/** A refusal, or a failure to get any answer. */
export class Problem extends Error {
  /** @param {{ detail: string, status?: number, errors?: FieldError[] }} document */
  constructor({ detail, status = 0, errors = [] }) {
    super(detail);
    this.status = status;
    /** @type {FieldError[]} */
    this.errors = errors.length > 0 ? errors : [{ message: detail }];
  }

  /** @param {unknown} thrown */
  static from(thrown) {
    if (thrown instanceof Problem) return thrown;
    return new Problem({ detail: thrown instanceof Error ? thrown.message : String(thrown) });
  }
}

/**
 * @param {string} path
 * @param {unknown} [body] Makes the request a POST.
 * @param {Record<string, string>} [headers]
 */
async function callApi(path, body, headers = {}) {
  const post = { method: "POST", body: JSON.stringify(body), headers: { "content-type": "application/json", ...headers } };
  /** @type {RequestInit} */
  const always = { cache: "no-store", redirect: "error", signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(`/api/${path}`, body === undefined ? always : { ...always, ...post }).catch(() => {
    throw new Problem({ detail: "The service did not answer. Check the connection and try again." });
  });
  // A proxy's error page is not JSON.
  const reply = await response.json().catch(() => undefined);
  if (response.ok && reply) return reply;
  const detail = `The service’s answer (HTTP ${response.status}) could not be read. Try again.`;
  throw new Problem({ detail, ...reply, status: response.status });
}

/** @returns {Promise<Provider>} */
export const readProvider = () => callApi("provider");

/**
 * @param {Profile} profile
 * @returns {Promise<Form>}
 */
export const readForm = (profile) => callApi(`forms/${profile}`);

/** @returns {Promise<{ plans: Plan[] }>} */
export const readPlans = () => callApi("plans");

/**
 * @param {string} id
 * @returns {Promise<{ status: string, tokens: [Token, ...Token[]] }>}
 */
export const readChain = (id) => callApi(`tokens/${encodeURIComponent(id)}`);

/**
 * @param {Fields} request
 * @returns {Promise<{ fee: string, dropped: RouteChange[] }>}
 */
export const readPrice = (request) => callApi("quote", request);

/**
 * @param {Order} order
 * @returns {Promise<{ deposit: string }>}
 */
export const readDeposit = (order) => callApi("deposit", order);

/**
 * @param {Profile} profile
 * @param {Fields} request
 * @param {string} [secret]
 * @returns {Promise<{ order: Order, dropped: RouteChange[] }>}
 */
export const sign = (profile, request, secret) =>
  callApi(`sign${profile}`, request, secret ? { authorization: `Bearer ${secret}` } : {});

/**
 * @param {Order} order
 * @returns {Promise<{ transaction: string | null }>}
 */
export const mint = (order) => callApi("signportal", order);
