// A token's usage, from the API itself. The login is the one in docs/login.md.

import { byId, make } from "../dom.js";
import { toBase64Url } from "../key.js";
import { callJson, Problem } from "../service.js";
import * as words from "../words.js";

/** @import { Provider, Token } from "../service.js" */
/** @import { Sign } from "./key-file.js" */

/** @typedef {{ requests: number, quota: { limit: number, remaining: number, resets_at: number | null } | null }} Usage */

/**
 * @param {Token} token
 * @param {Provider} provider
 * @param {Sign} sign
 */
export async function showUsage(token, provider, sign) {
  const origin = provider.api_url ?? "";
  const peer = `The API at ${origin}`;

  /** @param {string} challenge */
  async function logIn(challenge) {
    const login = {
      contract: provider.contract,
      server_id: token.terms.parent_id,
      token_id: token.token_id,
      origin,
      time: Math.floor(Date.now() / 1000),
      nonce: toBase64Url(crypto.getRandomValues(new Uint8Array(24))),
      challenge,
    };
    const signature = await sign(`rodit-login-v1:${Object.values(login).join("\n")}`);
    return callJson(peer, `${origin}/api/login`, { ...login, signature });
  }

  const { jwt } = await logIn("").catch((thrown) => {
    const { challenge } = Problem.from(thrown);
    if (challenge) return logIn(challenge);
    throw thrown;
  });
  /** @type {Usage} */
  const usage = await callJson(peer, `${origin}/api/rodit/usage`, undefined, { authorization: `Bearer ${jwt}` });
  byId("usage-report").replaceChildren(...report(usage));
}

/** @param {Usage} usage */
function report({ requests, quota }) {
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
