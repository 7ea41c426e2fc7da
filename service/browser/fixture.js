// One demo and one browser for all the tests, and the rules that hold in every one of them.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { SECRET } from "../assets/script/key.js";
import { API_KEY } from "../assets/script/shop/api-key.js";
import { BUYER, Buyer, PHONE } from "./buyer.js";
import { launchChromium } from "./chromium.js";
import { startDemo } from "./demo.js";
import { Visitor } from "./visitor.js";

export const [demo, browser] = await Promise.all([startDemo(), launchChromium()]);

after(async () => {
  await browser.close();
  await demo.stop();
});

/** A test with a fresh visitor. `options` are those of a Playwright context. */
export function visit(name, body, options = {}) {
  test(name, { timeout: 600_000 }, async (t) => {
    const visitor = await Visitor.create(browser, demo, options);
    t.after(() => visitor.page.context().close());
    await body(visitor, visitor.page);
    await assertSafe(visitor, [options.baseURL ?? demo.origin]);
  });
}

/** A test with a fresh buyer, on a phone. */
export function shop(name, body) {
  visit(name, (visitor, page) => body(new Buyer(visitor), page), PHONE);
}

export async function post(url, body) {
  return (await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) })).json();
}

const readAccount = async (account, what) => (await fetch(`${demo.origin}/api/accounts/${account}/${what}`)).json();
export const balanceOf = async (account) => BigInt((await readAccount(account, "balance")).available);
export const tokensOf = async (account) => (await readAccount(account, "tokens")).tokens;

/** Submits an order from the provider's account, as a wallet that never answers or another device might. */
export const submit = (order) => demo.shell(`printf %s "$ORDER" | rodit --config '${demo.config}' mint -`, { ORDER: JSON.stringify(order) });

/** Extends a token from somewhere else than the browser under test. */
export async function extendElsewhere(id, plan = "Starter") {
  await submit((await post(`${demo.origin}/api/signrenewal`, { token_id: id, plan })).order);
}

/** A token of the buyer's that the provider submitted, with a key from `rodit keygen`. */
export async function gift(file, limits) {
  const [key] = /ed25519:\w+/.exec(await demo.shell(`rodit keygen ${file}`));
  const { order } = await post(`${demo.origin}/api/signclient`, { owner_id: BUYER, public_key: key, ...limits });
  await submit(order);
  return order.token_id;
}

/** The token as the contract has it, or undefined. */
export async function onChain(tokenId) {
  const response = await fetch(`${demo.origin}/api/tokens/${tokenId}`);
  if (response.status === 404) return undefined;
  assert.equal(response.status, 200);
  return (await response.json()).tokens[0];
}

/** No script failed, no secret was sent or stored, and no wallet's code ran where a secret key can be. */
export async function assertSafe({ faults, requests, stored, keys, page }, origins) {
  assert.deepEqual(faults, [], "a script failed, or broke the content security policy");
  const keySpellings = keys.flatMap(({ private_key: key, pem }) => [...spellings(key), pem.split("\n")[1]]);
  const storage = JSON.stringify([stored, await page.context().storageState({ indexedDB: true })]);
  for (const secret of [...keySpellings, ...Object.values(demo.secrets)]) assert.ok(!storage.includes(secret), "a secret was stored");
  for (const form of [SECRET, API_KEY]) assert.doesNotMatch(storage, form, "a secret was stored");
  for (const { url, headers, body, from } of requests) {
    assert.ok(origins.includes(new URL(url).origin), `a request went to ${url}`);
    if (/near-connect|test-wallet/.test(url)) assert.match(new URL(from).pathname, /\/(checkout\/pay|my\/tokens)$/);
    const { authorization = "", ...otherHeaders } = headers;
    const sent = [url, JSON.stringify(otherHeaders), body].join("\n");
    for (const form of [SECRET, API_KEY]) assert.doesNotMatch(sent, form, `a key was sent to ${url}`);
    if (API_KEY.test(authorization)) assert.match(new URL(from).pathname, /\/my\/token$/);
    for (const key of keySpellings) assert.ok(!(sent + authorization).includes(key), `a key was sent to ${url}`);
    for (const [profile, secret] of Object.entries(demo.secrets)) {
      assert.ok(!sent.includes(secret), `a secret was sent to ${url} outside its header`);
      assert.ok(!authorization.includes(secret) || url.endsWith(`/api/sign${profile}`), `a secret was sent to ${url}`);
    }
  }
}

/** A secret key as its file has it, and its seed as WebCrypto would export it. */
function spellings(key) {
  const text = key.replace("ed25519:", "");
  const digits = [...text].map((digit) => "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz".indexOf(digit));
  const value = digits.reduce((sum, digit) => sum * 58n + BigInt(digit), 0n);
  const seed = Buffer.from(value.toString(16).padStart(128, "0"), "hex").subarray(0, 32);
  return [text, seed.toString("base64url"), seed.toString("hex")];
}
