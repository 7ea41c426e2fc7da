// From an operator's form to a token that works.

import assert from "node:assert/strict";
import { demo, gift, onChain, visit } from "../fixture.js";

const problem = (status, code, headers) => ({ status, headers, json: { code, detail: code } });
const dismissDialog = (page) => page.waitForEvent("dialog").then((dialog) => dialog.dismiss());

visit("a root and a server are minted, and what the page then says keeps the key from git and gives valid settings", async (visitor, page) => {
  await demo.shell("mkdir operator && cd operator && git init -q && rodit init");
  for (const profile of ["root", "server"]) {
    await visitor.begin(profile);
    const key = await visitor.order();
    await visitor.mint();
    const token = await onChain(key.token_id);
    assert.deepEqual([token.profile, token.owner_id, token.public_key], [profile, "alice.test.near", key.public_key]);
    const move = `mv ${await page.locator("#key-name").textContent()} operator && cd operator && ${await visitor.command("Put the key in keys/")}`;
    await demo.shell(`${move} && printf '%s\\n' "$SETTINGS" >> rodit.toml`, { SETTINGS: await visitor.command("At the end of rodit.toml") });
  }
  assert.equal(await demo.shell("cd operator && git add . && git ls-files"), "rodit.toml\n");
  const issue = `rodit --network ${demo.origin}/rpc --contract rodit.test.near issue client --json --owner bob.test.near --max-requests 1 --window never`;
  assert.ok((await demo.shell(`cd operator && ${issue}`)).includes(visitor.keys[1].token_id), "the new server signs");
});

visit("the server's form names its root, and says what the root allows", async (visitor, page) => {
  const { parent_id: root } = await (await fetch(`${demo.origin}/api/forms/server`)).json();
  await visitor.alter(`/api/tokens/${root}`, ({ tokens: [{ metadata }] }) => (metadata.allowed_cidr = "10.0.0.0/8"));
  const errors = [{ field: "allowed_cidr", code: "EXCEEDS_PARENT", message: "allowed_cidr is open to 0.0.0.0/0, but the root allows only other addresses" }];
  await page.route("/api/signserver", (route) => route.fulfill({ status: 422, json: { detail: errors[0].message, errors } }));
  await visitor.begin("server");
  assert.equal(await visitor.fact("Root"), root);
  assert.match(await page.locator("#root-routes").textContent(), /\/crud\/onemethod/);
  await visitor.button("Create the order").click();
  assert.match(await visitor.errorOf("Client networks"), /the root allows only 10\.0\.0\.0\/8$/);
});

visit("until its key is saved an order can be neither minted nor downloaded, and a reload warns", async (visitor, page) => {
  await visitor.begin("server");
  await visitor.button("Create the order").click();
  await visitor.button("Save the key").waitFor();
  assert.equal(await visitor.button("Mint the token").count(), 0);
  assert.equal(await visitor.button("Download the order").count(), 0);
  await Promise.all([dismissDialog(page), page.evaluate(() => location.reload())]);
  const key = await visitor.download(() => visitor.button("Save the key").click());
  assert.equal(await visitor.button("Mint the token").count(), 1);
  assert.equal(await onChain(key.token_id), undefined);
});

visit("a root's id cannot be used again, with its key or another, and no key is handed out for it", async (visitor, page) => {
  await visitor.begin("root");
  const key = await visitor.order();
  await visitor.mint();
  await visitor.button("Back to the form").click();
  await visitor.field("Token id").fill(key.token_id);
  await visitor.field("Never expires").uncheck();
  await visitor.field("Last day").fill("2099-01-01");
  await page.getByText("Use a key that you already have").click();
  for (const publicKey of [key.public_key, ""]) {
    await visitor.field("Public key").fill(publicKey);
    await page.locator("#sign:not([aria-disabled])").click();
    assert.match(await visitor.errorOf("Token id"), /id is taken/);
  }
  assert.equal(await visitor.button("Save the key").count(), 0);
  await visitor.field("Token id").fill("");
  const second = await visitor.order();
  await visitor.mint();
  assert.equal((await onChain(second.token_id)).public_key, second.public_key);
});

visit("without Signportal, an order is a download", async (visitor) => {
  await visitor.alter("/api/provider", (provider) => (provider.portal_mints = false));
  await visitor.begin("server");
  const key = await visitor.order();
  assert.equal(await visitor.button("Mint the token").count(), 0);
  await visitor.saveOrder();
  await demo.shell(await visitor.command("With rodit"));
  assert.equal((await onChain(key.token_id)).public_key, key.public_key);
});

visit("a mint that fails keeps its order, and is offered again only if that can help", async (visitor, page) => {
  async function fail(answer, shown) {
    await page.route("/api/signportal", (route) => (answer ? route.fulfill(answer) : route.abort()), { times: 1 });
    await page.locator("#mint:not([aria-disabled])").click();
    await page.getByRole("alert").getByText(shown).waitFor();
  }
  await visitor.begin("server");
  const key = await visitor.order();
  await fail({ status: 502, body: "<h1>Bad gateway</h1>" }, /HTTP 502[^]*Try again/);
  await fail(undefined, /did not answer[^]*Try again/);
  await fail(problem(402, "BUDGET_EXHAUSTED", { "retry-after": "3" }), /BUDGET[^]*Try again/);
  await fail(problem(422, "PAUSED"), /PAUSED\nThe order is still here. Nobody can mint it until/);
  await fail({ json: { transaction: "abc" } }, "the chain does not show");
  await fail(problem(402, "BUDGET_EXHAUSTED"), /BUDGET_EXHAUSTED\nThe order is still here. Download it/);
  assert.equal(await page.locator("#mint").isVisible(), false);
  await Promise.all([dismissDialog(page), visitor.button("Back to the form").click()]);
  await visitor.saveOrder();
  await demo.shell(await visitor.command("With rodit"));
  assert.equal((await onChain(key.token_id)).public_key, key.public_key);

  await visitor.begin("server");
  await visitor.order();
  await page.route("/api/deposit", (route) => route.fulfill(problem(422, "REVOKED")));
  await fail(problem(422, "REVOKED"), "This order cannot be minted. The token, or its issuer, was revoked.");
  assert.doesNotMatch(await page.locator("#steps").innerText(), /Try again|Download the order/);
});

visit("the token page shows the chain, the limits, and a revocation", async (visitor, page) => {
  const id = await gift("shown.key.json", { max_requests: 2500, maxrq_window: 7200 });
  await page.goto("/token");
  await visitor.field("Look up a token by its id").fill(` ${id.toLowerCase()} `);
  await visitor.button("Show").click();
  assert.equal(await page.locator("#lede .status").innerText(), "Active");
  assert.equal(await visitor.fact("Quota"), "2,500 requests per 2 hours");
  assert.equal(await visitor.fact("Holder"), "buyer.test.near (not confirmed)");
  assert.equal(await visitor.fact("Key"), (await onChain(id)).public_key);
  assert.deepEqual(await page.locator("#chain h3").allInnerTexts(), ["Root", "Server", "Client"]);

  await demo.shell(`rodit --config '${demo.config}' revoke --yes ${id}`);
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
