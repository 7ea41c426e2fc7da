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

/** Replaces a piece of the test wallet's script, to stand for a wallet that behaves otherwise. */
function changeWallet(page, piece, replacement) {
  return page.route("/test-wallet/wallet.js*", async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replace(piece, replacement) });
  });
}

shop("the first page says what is sold, links to the API's own documents, and has nothing for operators", async (buyer, page) => {
  await page.goto("/");
  const starter = await page.getByRole("listitem").filter({ hasText: "Starter" }).innerText();
  assert.match(starter, /^Starter\s+For a first project.*\s+2 NEAR for 30 days\s+10,000 requests per day\s+1 route\s+Choose/);
  assert.match(await page.locator(".hero").innerText(), /Demo API\s+Greets every caller.*\s+Documentation\s+Terms/);
  assert.equal(await page.locator("#contact a").getAttribute("href"), "mailto:help@example.com");
  assert.ok(await page.locator(".wordmark img[src$=logo]").evaluate((logo) => logo.decode().then(() => true)));
  const document = await page.locator("footer").getByRole("link", { name: "OpenAPI document" }).getAttribute("href");
  assert.deepEqual(Object.keys((await (await fetch(document)).json()).paths).toSorted(), ["/crud/anothermethod", "/crud/onemethod"]);
  assert.equal(await page.locator('a[href$="root"], a[href$="server"], a[href$="api-docs"]').count(), 0);
  await page.getByRole("link", { name: "Make a custom order" }).click();
  assert.ok(yocto(await buyer.visitor.price()) > 30n * NEAR, "Pro's limits for 90 days cost less than Pro");
  assert.doesNotMatch(await page.locator("main").innerText(), /_|Entity/);
});

shop("four clicks lead from a plan to a working API key, with the price in view and no more spent than was shown", async (buyer, page) => {
  const { visitor } = buyer;
  async function assertPriceIsOnTop() {
    const isOnTop = await page.locator("#sum").evaluate((sum) => {
      const { x, y, width, height } = sum.getBoundingClientRect();
      sum.style.pointerEvents = "auto";
      return document.elementFromPoint(x + width / 2, y + height / 2) === sum;
    });
    assert.deepEqual([isOnTop, await page.locator("#sum").innerText()], [true, "2 NEAR"]);
  }
  const before = await balanceOf(BUYER);
  await page.goto("/");
  await visitor.button("Choose Starter").click();
  await visitor.button("Test wallet (play money)").click();
  await buyer.inWallet(BUYER).waitFor();
  await assertPriceIsOnTop();
  await buyer.answerWallet(BUYER);
  const [, app, most] = /^(.+) asks: Spend at most ([\d.]+ NEAR)/.exec(await buyer.wallet.getByText("Spend at most").innerText());
  await assertPriceIsOnTop();
  const [price, storage, total] = await Promise.all(["Price", "Storage on NEAR", "Total, at most"].map((term) => visitor.fact(term).then(yocto)));
  const [, returned] = /and ([\d.]+ NEAR) of the storage/.exec(await page.locator("#comes-back").innerText());
  const billed = [await visitor.fact("Token"), await visitor.fact("Holder")];
  const id = await buyer.approve();

  const call = await visitor.command("First call");
  assert.equal(call, `curl -H 'Authorization: Bearer ${await visitor.command("Your API key")}' ${demo.origin}/crud/onemethod`);
  assert.equal(JSON.parse(await demo.shell(call)).greeting, `Hello, ${BUYER}`);
  assert.deepEqual(billed, [id, BUYER]);
  assert.equal(`http://${app}`, demo.origin);
  assert.ok(yocto(most) <= total, `the wallet needs ${most}`);
  const networkFee = before - (await balanceOf(BUYER)) - (price + storage - yocto(returned));
  assert.ok(price === 2n * NEAR && networkFee > 0n && networkFee < NEAR / 200n, `the network took ${networkFee}`);
  const { not_before: firstDay } = (await onChain(id)).metadata;
  assert.ok(Date.now() - Date.parse(firstDay) < 2 * 86_400_000, `it starts on ${firstDay}`);
});

shop("a refusal, a closed wallet and a reload keep the one order and its key", async (buyer, page) => {
  const held = (await tokensOf(BUYER)).length;
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.reject();
  const [{ order }] = await buyer.kept();

  await buyer.openWallet();
  await buyer.inWallet("Approve").waitFor();
  await page.locator(".modal-container:visible").last().click({ position: { x: 5, y: 5 } });
  await page.getByText(/Wallet closed.*no payment/).waitFor();

  await page.reload();
  assert.equal(await buyer.pay(), order.token_id);
  assert.match(await buyer.usage(), /10,000 of 10,000/);
  assert.equal((await tokensOf(BUYER)).length, held + 1);
});

shop("a wallet that only says it has paid is not believed", async (buyer, page) => {
  await changeWallet(page, "return send(signerId, receiverId, params);", 'return { status: { SuccessValue: "" } };');
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.answerWallet("Approve");
  await page.getByText("the chain does not show the payment").waitFor();
  assert.equal(new URL(page.url()).pathname, "/checkout/pay");
});

shop("a wallet's own window knows the shop by its referrer, and can answer it", async (buyer, page) => {
  const url = `${demo.origin}/wallet-window`;
  const body = `<script>opener.postMessage({ account: document.referrer === "${demo.origin}/" ? "${BUYER}" : "unknown-app" }, "*")</script>`;
  await page.context().route(url, (route) => route.fulfill({ contentType: "text/html", body }));
  await buyer.visitor.alter("/test-wallet/manifest.json", ({ wallets: [wallet] }) => (wallet.permissions.allowsOpen = [url]));
  const askInWindow = `new Promise((resolve) => {
    addEventListener("message", ({ data }) => data.account && resolve(data.account));
    selector.open("${url}");
  })`;
  await changeWallet(page, /ask\("Choose an account.*\)/, askInWindow);
  await buyer.choose("Starter");
  await buyer.visitor.button("Test wallet (play money)").click();
  assert.equal(await page.locator("#account-name:not(:empty)").innerText(), BUYER);
});

shop("after too small a balance or a reject, another account goes on from the same page", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect("low-balance.test.near");
  await page.getByRole("alert").getByText(/low-balance.test.near has [\d.]+ NEAR to spend, and this needs 2\.\d+ NEAR/).waitFor();
  assert.equal(await page.locator("#pay").isVisible(), false);
  await buyer.visitor.button("Change").click();
  await buyer.connect();
  await buyer.reject();
  await buyer.visitor.button("Change").click();
  await buyer.connect("other-buyer.test.near");
  await page.locator("#cautions").getByText(`There is an earlier order for ${BUYER}`).waitFor();
  assert.equal((await onChain(await buyer.approve())).owner_id, "other-buyer.test.near");
  assert.match(await buyer.usage(), /requests left/);
  await page.goto("/");
  assert.match(await buyer.earlier(), /for buyer.test.near, is not finished. The purchase went to other-buyer.test.near instead/);
  assert.equal(await buyer.visitor.button("Continue").count(), 0);
});

shop("a wallet does not open by itself for other terms than the card had", async (buyer, page) => {
  await buyer.visitor.alter("/api/plans", ({ plans }) => (plans[1].max_requests = "50000"));
  await buyer.choose("Starter");
  await buyer.connect();
  await page.getByText("The bill has changed").waitFor();
  assert.equal(await buyer.visitor.fact("Quota"), "10,000 requests per day, on 1 route");
  assert.deepEqual(await buyer.kept(), []);
});

shop("an order that the released pages left, and that has run out, is replaced for the same holder and key", async (buyer, page) => {
  const [publicKey] = /ed25519:\w+/.exec(await demo.shell("rodit keygen released.key.json"));
  const config = await demo.configure("hasty", 'order_valid_for = 1\n[service]\nroles = ["signclient"]');
  const hasty = await demo.start("rodit", ["--config", config, "serve", "--port", "0"]);
  const { order } = await post(`${hasty}/api/signclient`, { owner_id: "bob.test.near", public_key: publicKey, max_requests: 0 });
  while ((await post(`${demo.origin}/api/deposit`, order)).code !== "DEADLINE_PASSED") await sleep(250);
  const released = { kind: "buy", title: "Starter", summary: "", request: { plan: "Starter" }, publicKey, keyFile: "released.key.json", order };
  await page.goto("/token");
  await page.evaluate((text) => localStorage.setItem("rodit-purchase-%2F", text), JSON.stringify(released));
  await page.goto("/checkout/key");
  await page.locator("#cautions").getByText(/The earlier order cannot go through now. It ran out on .* Nothing was paid/).waitFor();
  await buyer.connect();
  const token = await onChain(await buyer.approve());
  assert.notEqual(token.token_id, order.token_id);
  assert.deepEqual([token.owner_id, token.public_key], ["bob.test.near", publicKey]);
  await page.getByText("You saved it as released.key.json").waitFor();
});

shop("a link chooses neither the order, nor the account, nor the key", async (buyer, page) => {
  const forged = new URLSearchParams({ plan: "Pro", owner_id: "bob.test.near", public_key: `ed25519:${"4".repeat(43)}`, token_id: "01K" });
  await page.goto(`/checkout/pay?${forged}#${forged}`);
  await page.getByRole("heading", { name: "My tokens" }).waitFor();
  await buyer.choose("Starter");
  await page.goto(`/checkout/pay?${forged}#${forged}`);
  await buyer.connect();
  await buyer.inWallet("Approve").waitFor();
  const [{ public_key: key, ...asked }] = buyer.visitor.sentTo("/api/signclient").map(({ body }) => JSON.parse(body));
  assert.deepEqual(asked, { plan: "Starter", owner_id: BUYER });
  assert.notEqual(key, forged.get("public_key"));
  assert.equal(page.url(), `${demo.origin}/checkout/pay`);
});

shop("a script on the wallet's page can neither get the lock of the kept keys nor plant one", async (buyer, page) => {
  const id = await buyer.buy("Starter");
  const lock = await page.locator("[data-lock]").getAttribute("data-lock");
  assert.match(lock, /^[0-9a-f]{64}$/);
  await page.goto("/my/tokens");
  const found = await page.evaluate(async () => {
    document.cookie = `__Http-rodit-lock=${"0".repeat(64)}; Secure; Path=/my/token`;
    const fetched = ["token", "key"].flatMap((path) => ["default", "force-cache"].map(async (cache) => (await fetch(path, { cache })).text()));
    return JSON.stringify([document.cookie, { ...localStorage }, { ...sessionStorage }, await Promise.all(fetched)]);
  });
  assert.ok(found.includes("data-lock") && !found.includes(lock));
  const [popup] = await Promise.all([page.waitForEvent("popup"), page.evaluate((path) => void (window.opened = open(path)), `token?id=${id}`)]);
  await popup.getByRole("group", { name: "Your API key" }).waitFor();
  assert.equal(await page.evaluate(() => window.opened.closed), true);
  assert.equal(await popup.evaluate(() => opener), null);
});

shop("where no cookie comes back, the key is a download, and nothing can be paid before it", async (buyer, page) => {
  const { visitor } = buyer;
  await page.route(/\/my\/(key|token)\b/, async (route) => route.fulfill({ contentType: "text/html", body: await (await fetch(route.request().url())).text() }));
  await page.goto("/");
  await visitor.button("Choose Starter").click();
  await visitor.button("Download the key").waitFor();
  await page.goto("/checkout/pay");
  const key = await visitor.download(() => visitor.button("Download the key").click());
  const name = await page.locator("#key-name").innerText();
  await visitor.button("I have my key: continue").click();
  await buyer.connect();
  assert.equal((await onChain(await buyer.approve())).public_key, key.public_key);
  await visitor.field("Key file").setInputFiles(`${demo.folder}/${name}`);
  assert.match(await buyer.usage(), /requests left/);
});

shop("a browser that blocks storage sees the plans, and is told why it cannot buy", async (buyer, page) => {
  await page.addInitScript(() => {
    for (const name of ["localStorage", "sessionStorage"]) {
      Object.defineProperty(window, name, {
        get() {
          throw new DOMException("Access is denied", "SecurityError");
        },
      });
    }
  });
  await page.goto("/");
  await buyer.visitor.button("Choose Starter").click();
  await page.getByRole("alert").getByText("Allow cookies for this site").waitFor();
  await page.close();
});

shop("a custom order survives Back, and goes to the holder that it names, whoever pays", async (buyer, page) => {
  const { visitor } = buyer;
  await visitor.open("client");
  await page.getByRole("checkbox", { name: "/crud/anothermethod" }).uncheck();
  await visitor.field("Requests").fill("1,500");
  await visitor.field("NEAR account").fill("bob.test.near");
  await visitor.button("Continue").click();
  await visitor.sees("Holder", "bob.test.near");
  await page.goBack();
  await page.locator("#sign:enabled").waitFor();
  assert.deepEqual([await visitor.fact("Holder"), await visitor.fact("Routes"), await visitor.fact("Quota")], ["bob.test.near", "1", "1,500 requests per day"]);
  await visitor.button("Continue").click();
  await buyer.connect();
  const { owner_id: holder, metadata } = await onChain(await buyer.approve());
  assert.deepEqual([holder, metadata.max_requests], ["bob.test.near", "1500"]);
  assert.match(await page.locator("#news").innerText(), /bob\.test\.near holds this token/);
});

shop("a holder that does not exist is refused before anything is paid", async (buyer, page) => {
  await buyer.visitor.open("client");
  await buyer.visitor.field("NEAR account").fill("alcie.test.near");
  await buyer.visitor.button("Continue").click();
  await page.getByRole("alert").getByText("does not exist").waitFor();
  assert.equal(await page.locator("#by-hand").isVisible(), false);
});

async function nameAccount({ page, visitor }, account) {
  await page.getByText("Go on without a wallet").click();
  await visitor.field("NEAR account").fill(account);
  await visitor.button("Continue").click();
}

shop("with no wallet, the command shown pays, and the page then goes on", async (buyer, page) => {
  const { visitor } = buyer;
  await buyer.choose("Starter");
  await nameAccount(buyer, "alice.test.near");
  await page.getByText("Submit it from the command line").click();
  const order = await visitor.saveOrder();
  // NEAR CLI is not installed, so a function stands in for it and prints its arguments.
  const printed = await demo.shell(`near() { printf '%s\\n' "$@"; }; ${await visitor.command("Or with NEAR CLI")}`);
  const { deposit } = await post(`${demo.origin}/api/deposit`, order);
  assert.deepEqual(printed.trim().split("\n"), [
    "contract", "call-function", "as-transaction", "rodit.test.near", "nft_mint",
    "file-args", `${order.token_id}.order.json`, "prepaid-gas", "150 Tgas", "attached-deposit", `${deposit} yoctoNEAR`,
    "sign-as", "alice.test.near", "network-config", "custom", "sign-with-keychain", "send",
  ]);
  await demo.shell(await visitor.command("With rodit"));
  assert.equal(await buyer.arrive(), order.token_id);
});

shop("the provider submits a free plan, with a warning for an account that does not exist yet", async (buyer, page) => {
  await buyer.choose("Trial");
  await nameAccount(buyer, "later.test.near");
  await page.locator("#cautions").getByText(/later\.test\.near.*does not exist/).waitFor();
  await page.locator("#sponsored").click();
  assert.equal((await onChain(await buyer.arrive())).owner_id, "later.test.near");
  assert.match(await buyer.usage(), /100 of 100/);
  assert.equal(await page.locator("#warning").innerText(), "");
  assert.match(await page.locator("#renew-note").innerText(), /^A trial cannot be extended/);

  await buyer.choose("Trial");
  await nameAccount(buyer, "later.test.near");
  await page.getByRole("alert").getByText("“Trial” is for new customers").waitFor();
  assert.equal(await page.locator("#retry").isVisible(), false);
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
  await buyer.choose("Starter");
  await page.getByRole("link", { name: "Use a key that you already have" }).click();
  await visitor.field("A public key of your own").fill(JSON.parse(await demo.shell("cat brought.key.json")).private_key);
  await visitor.button("Use it").click();
  assert.match(await visitor.errorOf("A public key of your own"), /neither sent nor kept/);
  await visitor.field("A public key of your own").fill(` ${publicKey} `);
  await visitor.button("Use it").click();
  await buyer.connect();
  const id = await buyer.approve();
  await visitor.field("Key file").setInputFiles(`${demo.folder}/brought.key.json`);
  assert.ok((await demo.shell(await visitor.command("First call"))).includes(id));
  assert.ok((await demo.shell(await buyer.login("rodit"))).includes(id));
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
