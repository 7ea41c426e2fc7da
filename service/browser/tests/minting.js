// From a form to a token that works.

import assert from "node:assert/strict";
import { demo, onChain, post, visit } from "../fixture.js";

visit("the three forms mint in turn, and the client's saved key calls the API", async (visitor, page) => {
  for (const profile of ["root", "server", "client"]) {
    await visitor.begin(profile);
    if (profile === "client") await page.getByRole("checkbox", { name: "/crud/onemethod" }).uncheck();
    const key = await visitor.order();
    await visitor.mint();
    const token = await onChain(key.token_id);
    assert.deepEqual([token.profile, token.owner_id, token.public_key], [profile, "alice.test.near", key.public_key]);
  }
  const call = await visitor.command("Call the API");
  assert.ok((await demo.shell(call)).includes(visitor.keys[2].token_id), "the API names its caller");
  await assert.rejects(demo.shell(call.replace("/anothermethod", "/onemethod")), ({ stdout, stderr }) =>
    (stdout + stderr).includes("ROUTE_NOT_GRANTED"),
  );
});

visit("an order can be neither minted nor downloaded until its key is saved", async (visitor) => {
  await visitor.begin("client");
  await visitor.button("Create the order").click();
  await visitor.button("Save the key").waitFor();
  assert.equal(await visitor.button("Mint the token").count(), 0);
  assert.equal(await visitor.button("Download the order").count(), 0);
  const key = await visitor.download(() => visitor.button("Save the key").click());
  assert.equal(await visitor.button("Mint the token").count(), 1);
  assert.deepEqual(visitor.sentTo("/api/signportal"), []);
  assert.equal(await onChain(key.token_id), undefined);
});

visit("a free token for an account that does not exist yet is minted with a warning", async (visitor, page) => {
  await visitor.begin("client");
  await visitor.field("NEAR account").fill("later.test.near");
  const key = await visitor.order();
  await visitor.mint();
  assert.match(await page.locator("#mint-warning").innerText(), /later\.test\.near.*does not exist/);
  assert.equal((await onChain(key.token_id)).owner_id, "later.test.near");
});

visit("a paid order is a download, and the commands shown mint it and use it", async (visitor) => {
  await visitor.begin("client");
  await visitor.field("Unlimited").check();
  const price = await visitor.price();
  const key = await visitor.order();
  const order = await visitor.saveOrder();
  assert.match(price, /^[\d.]+ NEAR$/);
  assert.equal(await visitor.price(), price);
  assert.equal(await visitor.button("Mint the token").count(), 0);

  // NEAR CLI is not installed, so a function stands in for it and prints its arguments.
  const printed = await demo.shell(`near() { printf '%s\\n' "$@"; }; ${await visitor.command("Or with NEAR CLI")}`);
  const { deposit } = await post(`${demo.origin}/api/deposit`, order);
  assert.deepEqual(printed.trim().split("\n"), [
    "contract", "call-function", "as-transaction", key.contract, "nft_mint",
    "file-args", `${key.token_id}.order.json`, "prepaid-gas", "150 Tgas", "attached-deposit", `${deposit} yoctoNEAR`,
    "sign-as", "alice.test.near", "network-config", "custom", "sign-with-keychain", "send",
  ]);

  assert.equal(await onChain(key.token_id), undefined);
  await demo.shell(await visitor.command("With rodit"));
  assert.deepEqual((await onChain(key.token_id)).terms, order.terms);
  assert.ok((await demo.shell(await visitor.command("Call the API"))).includes(key.token_id));
});

visit("without Signportal, a free order is a download", async (visitor) => {
  await visitor.alter("/api/provider", (provider) => (provider.portal_mints = false));
  await visitor.begin("server");
  const key = await visitor.order();
  assert.equal(await visitor.button("Mint the token").count(), 0);
  await visitor.saveOrder();
  await demo.shell(await visitor.command("With rodit"));
  assert.equal((await onChain(key.token_id)).public_key, key.public_key);
});

visit("a mint that fails keeps its order, to download or to send again", async (visitor, page) => {
  await visitor.begin("client");
  const key = await visitor.order();
  const failures = [
    [{ status: 402, json: { code: "BUDGET_EXHAUSTED", detail: "the budget is spent" } }, "the budget is spent"],
    [{ status: 502, body: "<h1>Bad gateway</h1>" }, "HTTP 502"],
    [undefined, "did not answer"],
  ];
  for (const [answer, shown] of failures) {
    await page.route("/api/signportal", (route) => (answer ? route.fulfill(answer) : route.abort()), { times: 1 });
    await page.locator("#mint").click();
    await page.getByRole("alert").getByText(shown).waitFor();
  }

  const asked = page.waitForEvent("dialog").then((dialog) => dialog.dismiss());
  await Promise.all([asked, visitor.button("Back to the form").click()]);
  const warned = page.waitForEvent("dialog").then((dialog) => dialog.dismiss());
  await Promise.all([warned, page.evaluate(() => location.reload())]);

  const order = await visitor.saveOrder();
  assert.match(await visitor.command("With rodit"), new RegExp(`mint ${key.token_id}.order.json`));
  await visitor.mint("Try again");
  assert.deepEqual((await onChain(key.token_id)).metadata, order.metadata);
});

visit("a second order from the same form has its own key and its own steps", async (visitor) => {
  await visitor.begin("client");
  const first = await visitor.order();
  await visitor.mint();
  await visitor.button("Back to the form").click();
  const second = await visitor.order();
  await visitor.mint();
  assert.notEqual(second.public_key, first.public_key);
  assert.equal((await onChain(second.token_id)).public_key, second.public_key);
  assert.equal(visitor.sentTo("/api/signportal").length, 2);
});

visit("the token page shows the chain, the limits, and a revocation", async (visitor, page) => {
  await visitor.begin("client");
  await visitor.field("Requests").fill("2500");
  await visitor.field("Period in seconds").fill("7200");
  await visitor.field("Never expires").uncheck();
  await visitor.field("Last day").fill("2099-03-04");
  const key = await visitor.order();
  await visitor.mint();

  await page.goto("/token");
  await visitor.field("Look up a token by its id").fill(` ${key.token_id.toLowerCase()} `);
  await visitor.button("Show").click();
  assert.equal(await page.locator("#lede .status").innerText(), "Active");
  assert.equal(await visitor.fact("Quota"), "2,500 requests per 2 hours");
  assert.equal(await visitor.fact("Expires"), "4 Mar 2099");
  assert.equal(await visitor.fact("Key"), key.public_key);
  assert.deepEqual(await page.locator("#chain h3").allInnerTexts(), ["Root", "Server", "Client"]);

  await demo.shell(`rodit --config '${demo.config}' revoke --yes ${key.token_id}`);
  await page.reload();
  assert.equal(await page.locator("#lede .status").innerText(), "Revoked");
  await page.locator("#chain a").first().click();
  await page.getByText("root token", { exact: true }).waitFor();
  assert.equal(await page.locator("#lede .status").innerText(), "Active");
});

visit("a token that does not exist is said not to", async (visitor, page) => {
  await page.goto("/token/01K00000000000000000000000");
  assert.match(await visitor.errorOf("Look up a token by its id"), /no token/i);
  assert.equal(await page.locator("#token").isVisible(), false);
});

visit("a holder that does not exist is refused before anything is paid", async (visitor, page) => {
  await visitor.begin("client");
  await visitor.field("NEAR account").fill("alcie.test.near");
  await visitor.field("Unlimited").check();
  await visitor.order();
  await page.getByRole("alert").getByText(/does not exist[^]*Do not pay/).waitFor();
  assert.equal(await page.locator("#mint-commands").isVisible(), false);
});

visit("where no custom order is sold, the form offers the plans in place of the limits", async (visitor, page) => {
  await visitor.alter("/api/forms/client", (form) => (form.plan = "Starter"));
  await visitor.begin("client");
  assert.equal(await visitor.field("Requests").count(), 0);
  assert.equal(await visitor.price(), "2 NEAR");
  await page.getByRole("radio", { name: "Pro" }).check();
  assert.equal(await visitor.price(), "10 NEAR");
  const key = await visitor.order();
  const order = await visitor.saveOrder();
  assert.equal(order.terms.fee, `10${"0".repeat(24)}`);
  await demo.shell(await visitor.command("With rodit"));
  assert.deepEqual((await onChain(key.token_id)).metadata, order.metadata);
});
