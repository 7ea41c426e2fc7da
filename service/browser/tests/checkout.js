// Buying with a wallet, and all that can interrupt it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { BUYER } from "../buyer.js";
import { balanceOf, demo, onChain, post, shop, tokensOf } from "../fixture.js";

const NEAR = 10n ** 24n;

/** An amount such as `2.05 NEAR`, in yoctoNEAR. */
function yocto(text) {
  const [whole, fraction = ""] = text.replace(" NEAR", "").split(".");
  return BigInt(whole + fraction.padEnd(24, "0"));
}

const storedPurchase = (page) => page.evaluate(() => JSON.parse(localStorage.getItem("rodit-purchase-%2F")));

/** Replaces a piece of the test wallet's script, to stand for a wallet that behaves otherwise. */
function changeWallet(page, piece, replacement) {
  return page.route("/test-wallet/wallet.js*", async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replace(piece, replacement) });
  });
}

shop("the first page sells the plans in a buyer's words", async (buyer, page) => {
  await page.goto("/");
  const starter = await page.getByRole("listitem").filter({ hasText: "Starter" }).innerText();
  assert.match(starter, /2 NEAR for 30 days\s+10,000 requests per day\s+\/crud\/onemethod/);
  assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), "Demo API");
  assert.equal(await page.locator("#contact a").getAttribute("href"), "mailto:help@example.com");
  await page.getByRole("link", { name: "Make a custom order" }).click();
  await buyer.visitor.price();
  assert.doesNotMatch(await page.locator("main").innerText(), /_|Entity/);
});

shop("a plan costs no more than was shown, and goes to the confirmed account with the saved key", async (buyer, page) => {
  const key = await buyer.choose("Starter");
  await buyer.connect();
  const [price, storage, total] = await Promise.all(["Price", "Storage on NEAR", "Total, at most"].map((term) => buyer.visitor.fact(term).then(yocto)));
  const [, returned] = /and ([\d.]+ NEAR) of the storage/.exec(await page.locator("#comes-back").innerText());
  const before = await balanceOf(BUYER);
  const token = await onChain(await buyer.pay());
  assert.deepEqual([token.owner_id, token.holder_confirmed, token.public_key], [BUYER, true, key.public_key]);
  assert.equal(price, 2n * NEAR);
  const spent = before - (await balanceOf(BUYER));
  const networkFee = spent - (price + storage - yocto(returned));
  assert.ok(spent <= total && networkFee > 0n && networkFee < NEAR / 200n, `${spent} was spent`);
  assert.equal(await storedPurchase(page), null);
});

shop("a refusal, a closed wallet and a reload keep the one order and its key", async (buyer, page) => {
  const key = await buyer.choose("Starter");
  await buyer.connect();
  const held = (await tokensOf(BUYER)).length;
  await buyer.openWallet();
  await buyer.answerWallet("Reject");
  await page.getByText(/User rejected.*no payment/).waitFor();
  const { order } = await storedPurchase(page);

  await buyer.openWallet();
  await buyer.inWallet("Approve").waitFor();
  await page.locator(".modal-container:visible").last().click({ position: { x: 5, y: 5 } });
  await page.getByText(/Wallet closed.*no payment/).waitFor();

  await buyer.openWallet();
  await buyer.inWallet("Approve").waitFor();
  await page.reload();
  assert.equal(await buyer.pay(), order.token_id);
  assert.equal((await onChain(order.token_id)).public_key, key.public_key);
  assert.equal((await tokensOf(BUYER)).length, held + 1);
});

shop("a payment whose answer is lost is found on the chain, even by a buyer who starts again", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.openWallet();
  await buyer.inWallet("Approve").waitFor();
  const { order } = await storedPurchase(page);
  await page.goto("/");
  await page.getByText("You have an unfinished order: Starter.").waitFor();
  await demo.shell(`echo '${JSON.stringify(order)}' | rodit --config '${demo.config}' mint -`);
  const signed = buyer.visitor.sentTo("/api/signclient").length;
  await buyer.visitor.button("Choose Starter").click();
  assert.equal(await buyer.arrive(), order.token_id);
  assert.equal(buyer.visitor.sentTo("/api/signclient").length, signed);
});

shop("two tabs cannot pay for one purchase twice", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.visitor.fact("Price");
  const other = await page.context().newPage();
  await other.goto("/checkout/pay");
  await other.locator("#pay").waitFor();
  await buyer.pay();
  await other.locator("#pay").click();
  await other.getByRole("alert").getByText("changed in another tab").waitFor();
});

shop("a wallet that only says it has paid is not believed", async (buyer, page) => {
  await changeWallet(page, "return send(signerId, receiverId, params);", 'return { status: { SuccessValue: "" } };');
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.openWallet();
  await buyer.answerWallet("Approve");
  await page.getByText("the chain does not show the payment").waitFor();
  assert.equal(new URL(page.url()).pathname, "/checkout/pay");
});

shop("a wallet can open a window of its own and hear from it, as web wallets do", async (buyer, page) => {
  const url = `${demo.origin}/wallet-window`;
  const body = `<script>opener.postMessage({ account: "${BUYER}" }, "*")</script>`;
  await page.context().route(url, (route) => route.fulfill({ contentType: "text/html", body }));
  await buyer.visitor.alter("/test-wallet/manifest.json", ({ wallets: [wallet] }) => (wallet.permissions.allowsOpen = [url]));
  const askInWindow = `new Promise((resolve) => {
    addEventListener("message", ({ data }) => data.account && resolve(data.account));
    selector.open("${url}");
  })`;
  await changeWallet(page, /ask\("Choose an account.*\)/, askInWindow);
  await buyer.choose("Starter");
  await buyer.visitor.button("Test wallet (play money)").click();
  assert.equal(await buyer.visitor.fact("Price"), "2 NEAR");
});

shop("too small a balance is told before the wallet opens, and another account can go on", async (buyer, page) => {
  const key = await buyer.choose("Starter");
  await buyer.connect("low-balance.test.near");
  await page.getByRole("alert").getByText(/low-balance.test.near has [\d.]+ NEAR to spend, and this needs 2\.\d+ NEAR/).waitFor();
  assert.equal(await page.locator("#pay").isVisible(), false);
  await buyer.visitor.button("Change").click();
  await buyer.connect();
  const token = await onChain(await buyer.pay());
  assert.deepEqual([token.owner_id, token.public_key], [BUYER, key.public_key]);
});

shop("an order that a wallet has seen is not replaced for another account, only cancelled", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.openWallet();
  await buyer.answerWallet("Reject");
  await buyer.visitor.button("Change").click();
  await buyer.connect("other-buyer.test.near");
  await page.getByRole("alert").getByText(`This order is for ${BUYER}`).waitFor();
  page.once("dialog", (dialog) => dialog.accept());
  await buyer.visitor.button("Cancel this order").click();
  await buyer.visitor.button("Choose Pro").waitFor();
  assert.equal(await storedPurchase(page), null);
});

shop("an order past its deadline is replaced by one with the same key", async (buyer, page) => {
  const key = await buyer.choose("Starter");
  const config = await demo.configure("hasty", 'order_valid_for = 1\n[service]\nroles = ["signclient"]');
  const hasty = await demo.start("rodit", ["--config", config, "serve", "--port", "0"]);
  const { order } = await post(`${hasty}/api/signclient`, { owner_id: BUYER, public_key: key.public_key, max_requests: 0 });
  while ((await post(`${demo.origin}/api/deposit`, order)).code !== "DEADLINE_PASSED") await sleep(250);
  const purchase = JSON.stringify({ ...(await storedPurchase(page)), order });
  await page.evaluate((text) => localStorage.setItem("rodit-purchase-%2F", text), purchase);
  await page.reload();
  await buyer.connect();
  const token = await onChain(await buyer.pay());
  assert.notEqual(token.token_id, order.token_id);
  assert.equal(token.public_key, key.public_key);
});

shop("the page describes the order, although the plan has changed since it was chosen", async (buyer, page) => {
  await buyer.visitor.alter("/api/plans", ({ plans: [starter] }) => (starter.max_requests = "50000"));
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.visitor.fact("Price");
  assert.equal(await page.locator("#summary").innerText(), "10,000 requests per day, on 1 route.");
});

shop("an order that runs out on the screen is shown again before a wallet sees its replacement", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.visitor.fact("Price");
  await page.route("/api/deposit", (route) => route.fulfill({ status: 422, json: { code: "DEADLINE_PASSED", detail: "It is late." } }), { times: 1 });
  await buyer.openWallet();
  await page.getByText("this is a new one").waitFor();
  assert.equal((await storedPurchase(page)).order, undefined);
  assert.equal((await onChain(await buyer.pay())).owner_id, BUYER);
});

shop("nothing can be paid until the key is saved, and a reload keeps the saved key", async (buyer, page) => {
  await page.goto("/");
  await buyer.visitor.button("Choose Pro").click();
  await buyer.visitor.button("Download the key").waitFor();
  await page.goto("/checkout/pay");
  const key = await buyer.visitor.download(() => buyer.visitor.button("Download the key").click());
  await page.reload();
  await page.getByText("You saved this earlier").waitFor();
  assert.equal((await storedPurchase(page)).publicKey, key.public_key);
});

shop("a link chooses neither the order, nor the account, nor the key", async (buyer, page) => {
  const forged = new URLSearchParams({ plan: "Pro", owner_id: "bob.test.near", public_key: `ed25519:${"4".repeat(43)}`, token_id: "01K" });
  for (const path of ["checkout/pay", "my/token"]) {
    await page.goto(`/${path}?${forged}#${forged}`);
    await page.getByRole("heading", { name: "My tokens" }).waitFor();
  }
  const key = await buyer.choose("Starter");
  await page.goto(`/checkout/pay?${forged}#${forged}`);
  await buyer.connect();
  await buyer.visitor.fact("Price");
  const asked = buyer.visitor.sentTo("/api/signclient").map(({ body }) => JSON.parse(body));
  assert.deepEqual(asked, [{ plan: "Starter", owner_id: BUYER, public_key: key.public_key }]);
  assert.equal(page.url(), `${demo.origin}/checkout/pay`);
});

shop("a script on the wallet's page gets no handle on a page that holds a key", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  const [popup] = await Promise.all([page.waitForEvent("popup"), page.evaluate(() => void (window.opened = open("key")))]);
  await popup.getByText("You saved this earlier").waitFor();
  assert.equal(await page.evaluate(() => window.opened.closed), true);
  assert.equal(await popup.evaluate(() => opener), null);
});

shop("a custom order is paid with a wallet, whether or not it names its holder", async (buyer, page) => {
  const { visitor } = buyer;
  await visitor.open("client");
  await visitor.field("Requests").fill("777");
  await visitor.button("Continue").click();
  await buyer.saveKey();
  await buyer.connect();
  assert.equal((await onChain(await buyer.pay())).metadata.max_requests, "777");

  await visitor.open("client");
  await visitor.field("NEAR account").fill(BUYER);
  await visitor.field("Unlimited").check();
  const key = await visitor.order();
  await visitor.button("Pay with a wallet").click();
  assert.equal(await buyer.pay(), key.token_id);
  assert.match(await buyer.firstCall("rodit"), new RegExp(`--key ${key.token_id}.key.json$`));
  assert.match(await page.locator("#details").innerText(), /\(confirmed\)/);
});

shop("with no wallet, the command shown pays, and the page then goes on", async (buyer, page) => {
  await buyer.choose("Starter");
  await page.getByText("Go on without a wallet").click();
  await buyer.visitor.field("NEAR account").fill("alice.test.near");
  await buyer.visitor.button("Continue").click();
  const order = await buyer.visitor.saveOrder();
  await demo.shell(await buyer.visitor.command("From the command line"));
  assert.equal(await buyer.arrive(), order.token_id);
});

shop("on a network that no wallet knows, none is loaded, and the page says so", async (buyer, page) => {
  await buyer.visitor.alter("/api/provider", (provider) => delete provider.wallets);
  await buyer.choose("Starter");
  await page.getByText("No wallet is available").waitFor();
  assert.ok(await buyer.visitor.field("NEAR account").isVisible());
  assert.deepEqual(buyer.visitor.sentTo("/assets/vendor/near-connect.js"), []);
});

shop("a buyer may bring a public key, and a secret one is not kept", async (buyer, page) => {
  const { visitor } = buyer;
  const [publicKey] = /ed25519:\w+/.exec(await demo.shell("rodit keygen brought.key.json"));
  const own = JSON.parse(await demo.shell("cat brought.key.json"));
  await page.goto("/");
  await visitor.button("Choose Starter").click();
  await page.getByText("Use a key that you already have").click();
  await visitor.field("Public key").fill(own.private_key ?? own.secret_key);
  await visitor.button("Use it").click();
  assert.match(await visitor.errorOf("Public key"), /was not kept/);
  assert.equal((await storedPurchase(page)).publicKey, undefined);
  await visitor.field("Public key").fill(` ${publicKey} `);
  await visitor.button("Use it").click();
  await buyer.connect();
  const id = await buyer.pay();
  assert.ok((await demo.shell((await visitor.command("First call")).replace("YOUR_KEY.json", "brought.key.json"))).includes(id));
});

test("a wallet page has a new nonce each time, and is never cached", async () => {
  const nonces = new Set();
  for (const path of ["/checkout/pay", "/checkout/pay", "/my/tokens"]) {
    const response = await fetch(demo.origin + path);
    const [, nonce] = /'nonce-(\w{32})'/.exec(response.headers.get("content-security-policy"));
    assert.ok((await response.text()).includes(`nonce="${nonce}"`));
    assert.equal(response.headers.get("cache-control"), "no-store");
    assert.equal(response.headers.get("permissions-policy"), "clipboard-read=()");
    nonces.add(nonce);
  }
  assert.equal(nonces.size, 3);
});
