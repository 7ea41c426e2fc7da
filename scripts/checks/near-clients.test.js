// NEAR's usual clients can use the local chain: near-api-js, and a page of another origin.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { Account, JsonRpcProvider, KeyPair } from "near-api-js";
import { launchChromium } from "../../service/browser/chromium.js";
import { CURRENT, Folder } from "./rodit.js";

const NEAR = 10n ** 24n;
const DEV = "dev.test.near";

test("near-api-js reads a balance, mints a token and follows the transaction", async (t) => {
  const folder = new Folder(t);
  const read = (path) => JSON.parse(readFileSync(join(folder.path, path), "utf8"));
  const url = await folder.serve(CURRENT, "devnet");
  const provider = new JsonRpcProvider({ url });
  const dev = new Account(DEV, provider, read(`keys/${DEV}.json`).private_key);
  assert.equal((await dev.getState()).balance.total, 10_000n * NEAR);

  const key = KeyPair.fromRandom("ed25519");
  await dev.createSubAccount({ accountOrPrefix: "buyer", publicKey: key.getPublicKey(), nearToTransfer: 5n * NEAR });
  const buyer = new Account(`buyer.${DEV}`, provider, key.toString());
  const { balance, storageUsage } = await buyer.getState();
  assert.equal(balance.usedOnStorage, BigInt(storageUsage) * 10n ** 19n);
  assert.equal(await buyer.getBalance(), 5n * NEAR - balance.usedOnStorage);

  for (const line of [`init --network ${url} --account ${DEV}`, "deploy", "issue root"]) await folder.run(CURRENT, line);
  const order = read("orders/root.json");
  const mint = { contractId: DEV, methodName: "nft_mint", args: order, deposit: NEAR };
  const { transaction } = await buyer.callFunctionRaw(mint);
  const token = await provider.callFunction({ contractId: DEV, method: "nft_token", args: { token_id: order.token_id } });
  assert.equal(token.owner_id, DEV);
  await assert.rejects(buyer.callFunction(mint), /TOKEN_EXISTS/);

  const status = await provider.viewTransactionStatusWithReceipts({ txHash: transaction.hash, accountId: buyer.accountId });
  assert.deepEqual(status.status, { SuccessValue: "" });
  assert.equal(status.receipts[0].receipt.Action.actions[0].FunctionCall.method_name, "nft_mint");
});

for (const [command, path] of [
  ["devnet", "/"],
  ["serve --demo", "/rpc"],
]) {
  test(`a page of another origin reads the chain of rodit ${command}, and cannot move its clock`, async (t) => {
    const url = (await new Folder(t).serve(CURRENT, command)) + path;
    const site = createServer((_, response) => response.end("A shop")).listen(0, "127.0.0.1");
    t.after(() => site.close());
    await once(site, "listening");
    const browser = await launchChromium();
    t.after(() => browser.close());
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${site.address().port}`);

    const post = (call, options) =>
      page.evaluate(
        async ([address, request]) => (await fetch(address, request)).text(),
        [url, { method: "POST", body: JSON.stringify({ jsonrpc: "2.0", id: 1, ...call }), ...options }],
      );
    const preflighted = { headers: { "content-type": "application/json" } };
    const skip = { method: "sandbox_fast_forward", params: { delta_height: 1_000_000 } };
    assert.match(await post(skip, preflighted), /sandbox/);
    await post(skip, { mode: "no-cors", referrerPolicy: "no-referrer" });
    const { result } = JSON.parse(await post({ method: "status", params: [] }, preflighted));
    assert.ok(result.sync_info.latest_block_height < 1_000_000);
  });
}
