// A token's usage, from the API itself. The login is the one in docs/login.md.

import { make } from "../dom.js";
import { toBase64Url } from "../key.js";
import { callJson, now, Problem } from "../service.js";
import * as words from "../words.js";
import { USAGE_PATH } from "./first-call.js";

/** @import { Provider, Token } from "../service.js" */
/** @import { Credential } from "./credential.js" */

/** @typedef {{ requests: number, quota: { limit: number, remaining: number, resets_at: number | null } | null }} Usage */

/** @param {Provider} provider */
const peerOf = (provider) => `The API at ${provider.api_url}`;

/**
 * What calls the API: the API key, or a session where the API takes none.
 * @param {Token} token
 * @param {Provider} provider
 * @param {Credential} credential
 * @returns {Promise<string>}
 */
export async function bearerOf(token, provider, { apiKey, sign }) {
  if (apiKey) return apiKey;

  /** @param {string} challenge */
  async function logIn(challenge) {
    const login = {
      contract: provider.contract,
      server_id: token.terms.parent_id,
      token_id: token.token_id,
      origin: provider.api_url,
      time: now(),
      nonce: toBase64Url(crypto.getRandomValues(new Uint8Array(24))),
      challenge,
    };
    const signature = await sign?.(`rodit-login-v1:${Object.values(login).join("\n")}`);
    return callJson(peerOf(provider), `${provider.api_url}/api/login`, { ...login, signature });
  }

  const { jwt } = await logIn("").catch((thrown) => {
    const { challenge } = Problem.from(thrown);
    if (challenge) return logIn(challenge);
    throw thrown;
  });
  return jwt;
}

/**
 * @param {Provider} provider
 * @param {string} bearer
 */
export async function readUsage(provider, bearer) {
  /** @type {Usage} */
  const { requests, quota } = await callJson(peerOf(provider), provider.api_url + USAGE_PATH, undefined, bearer);
  const ever = `Your key works. Requests since the token was bought: ${requests.toLocaleString("en")}.`;
  if (!quota) return [make("p", {}, `${ever} There is no quota.`)];
  const { limit, remaining, resets_at: resetsAt } = quota;
  const left = make("span", { className: "amount" }, remaining.toLocaleString("en"));
  return [
    make("p", {}, left, " ", make("span", { className: "soft" }, `of ${limit.toLocaleString("en")} requests left`)),
    make("progress", { max: limit, value: remaining, ariaLabel: "Requests left" }),
    make("p", { className: "hint" }, resetsAt ? `${ever} The quota resets on ${words.moment(String(resetsAt))}.` : ever),
  ];
}

/**
 * The API's refusals are written for programmers. This page has checked the key against the chain,
 * so an API that disagrees is behind.
 * @param {unknown} thrown
 */
export function explainRefusal(thrown) {
  const problem = Problem.from(thrown);
  if (problem.has("CLOCK_SKEW")) return "The API’s clock and the shop’s disagree, so this page cannot log in. Tell the provider.";
  const isBehind = problem.status === 401 || problem.has("EXPIRED");
  return isBehind ? "The API does not take this key yet. It sees a new key or a renewal within a minute, so refresh then." : words.forBuyers(problem.message);
}
