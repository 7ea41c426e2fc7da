// The rules that the pages share with the SDK, and what an earlier release left in a browser.

import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fateOf } from "../../assets/script/fate.js";
import { base58, keyFileOf, signWith } from "../../assets/script/key.js";
import { isApiKeyOf, makeApiKey } from "../../assets/script/shop/api-key.js";
import { Checkout } from "../../assets/script/shop/checkout.js";
import { Keyring } from "../../assets/script/shop/keyring.js";
import { Purchases } from "../../assets/script/shop/purchases.js";
import { publicHalf, Storage, World } from "./world.js";

const published = (name) => JSON.parse(readFileSync(new URL(`../../../docs/${name}`, import.meta.url)));

function changed(base, changes) {
  if (!(changes instanceof Object)) return changes;
  return { ...base, ...Object.fromEntries(Object.entries(changes).map(([name, change]) => [name, changed(base[name], change)])) };
}

test("an order has the fate that the SDK gives it", () => {
  const { minted, cases } = published("fate-vectors.json");
  const mint = { token_id: minted.token_id, metadata: minted.metadata, terms: minted.terms };
  const found = cases.map(({ name, method, order, token, now }) => [name, fateOf(method, changed(mint, order), changed(minted, token), now)]);
  assert.deepEqual(found, cases.map(({ name, fate }) => [name, fate]));
  assert.equal(new Set(cases.map(({ fate }) => fate)).size, 3);
});

test("an API key is the one that the SDK makes, and is no other holder's", async () => {
  const { vectors } = published("api-key-vectors.json");
  assert.ok(vectors.length > 0);
  for (const { seed, token_id: tokenId, expires_at: expiresAt, contract, server_id: serverId, holder, api_key: apiKey } of vectors) {
    const pkcs8 = Buffer.from(`302e020100300506032b657004220420${seed}`, "hex");
    const { d, x } = createPrivateKey({ key: pkcs8, format: "der", type: "pkcs8" }).export({ format: "jwk" });
    const secret = `ed25519:${base58([d, x].flatMap((half) => [...Buffer.from(half, "base64url")]))}`;
    const scope = { tokenId, contract, serverId, holder };
    assert.equal(await makeApiKey(scope, (message) => signWith(secret, message), Number(expiresAt ?? 0)), apiKey);
    assert.equal(createPrivateKey(keyFileOf(secret).pem).export({ format: "jwk" }).d, d);
    assert.ok(await isApiKeyOf(apiKey, scope, publicHalf(secret)));
    assert.ok(!(await isApiKeyOf(apiKey, { ...scope, holder: "another.near" }, publicHalf(secret))));
    assert.ok(!(await isApiKeyOf(apiKey.slice(0, -1) + (apiKey.endsWith("0") ? "1" : "0"), scope, publicHalf(secret))));
  }
});

test("a kept key opens only under its own lock", async () => {
  const storage = new Storage();
  const publicKey = await new Keyring(storage, "a".repeat(64)).makeKey();
  assert.equal(publicHalf(await new Keyring(storage, "a".repeat(64)).read(publicKey)), publicKey);
  for (const lock of ["b".repeat(64), ""]) assert.equal(await new Keyring(storage, lock).read(publicKey), undefined);
  await assert.rejects(new Keyring(storage, "").makeKey(), /cannot keep a key/);
});

test("each kind of purchase that the released pages left goes on, with its order and its key", async () => {
  const world = new World();
  const sign = async () => (await world.service.sign("client", { plan: "Starter", owner_id: "alice.near", public_key: "ed25519:old" })).order;
  const [minted, unpaid] = [await sign(), await sign()];
  world.submit({ action: "buy", order: minted });
  const request = { token_id: minted.token_id, plan: "Starter" };
  const { order: renewal } = await world.service.signRenewal(request);
  const token = { id: minted.token_id, holder: "alice.near", publicKey: "ed25519:old", signature: minted.metadata.serviceprovider_signature };
  const buy = { kind: "buy", request: { plan: "Starter" }, publicKey: "ed25519:old", keyFile: "rodit-old.key.json" };

  async function open(released) {
    const [shared, tab] = [new Storage(), new Storage()];
    shared.setItem("rodit-purchase-%2Fshop%2F", JSON.stringify({ title: "Starter", summary: "…", ...released }));
    tab.setItem("rodit-token-%2Fshop%2F", JSON.stringify({ tokenId: token.id, keyFile: buy.keyFile }));
    assert.deepEqual(new Purchases(shared, new Storage(), "/").all(), []);
    const purchases = new Purchases(shared, tab, "/shop/");
    assert.equal(shared.getItem("rodit-purchase-%2Fshop%2F"), null);
    assert.equal(purchases.lastToken, token.id);
    const { state, purchase } = await new Checkout(purchases, world.service).prepare(purchases.current, "alice.near");
    return { state, ...purchase };
  }

  const signedAnew = await open(buy);
  assert.deepEqual([signedAnew.state, signedAnew.order.terms.public_key, signedAnew.keyFile], ["open", buy.publicKey, buy.keyFile]);
  assert.deepEqual((await open({ ...buy, order: unpaid })).order, unpaid);
  const paid = await open({ ...buy, order: minted });
  assert.deepEqual([paid.state, paid.tokenId, paid.keyFile], ["done", minted.token_id, buy.keyFile]);
  for (const order of [renewal, undefined]) assert.deepEqual((await open({ kind: "renew", request, token, order })).order, renewal);
  assert.equal((await open({ kind: "key", request: {}, token, publicKey: "ed25519:new" })).state, "open");
  assert.equal((await open({ kind: "key", request: {}, token, publicKey: "ed25519:old" })).state, "closed");
});
