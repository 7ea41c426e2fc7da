// A return visit, with an order left over. The model's histories hold the rule; these hold the pages to it.

import assert from "node:assert/strict";
import { extendElsewhere, onChain, shop, submit } from "../fixture.js";

const DAY_MS = 86_400_000;
const lastDayOf = async (id) => Date.parse((await onChain(id)).metadata.not_after);

shop("a rejected renewal stands for no later one, for no new key and for no other token", async (buyer, page) => {
  const { visitor } = buyer;
  const first = await buyer.buy("Starter");
  await buyer.renew("Extend Starter");
  await buyer.openWallet();
  await buyer.reject();
  const firstEnd = await lastDayOf(first);

  await buyer.choose("Starter");
  assert.match(await buyer.earlier(), new RegExp(`Your earlier order, “Extend Starter” for the token ${first}, is not finished`));
  const second = await buyer.pay();
  await buyer.renew("Extend Starter");
  assert.equal(await visitor.fact("Token"), second);
  await buyer.pay();
  assert.deepEqual([await lastDayOf(first), await lastDayOf(second)], [firstEnd, firstEnd + 30 * DAY_MS]);

  await extendElsewhere(first);
  await page.goto(`/my/token?id=${first}`);
  assert.match(await buyer.earlier(), /Your earlier order, .* cannot go through now. The token has changed since it was priced. Nothing was paid/);
  const leaked = await visitor.command("Your API key");
  assert.equal(await page.locator("#news").innerText(), "");
  await visitor.button("Replace the key").click();
  await buyer.pay();
  assert.match(await page.locator("#news").innerText(), /has a new key/);
  assert.notEqual(await visitor.command("Your API key"), leaked);
  await buyer.usage();
  const reply = await fetch(`${visitor.demo.origin}/crud/onemethod`, { headers: { "x-api-key": leaked } });
  assert.equal(reply.status, 401);
});

shop("a page that was left open moves the token as it now is, and shows how the price is made up", async (buyer, page) => {
  const { visitor } = buyer;
  const id = await buyer.buy("Starter");
  await page.getByText("That is 10 NEAR, less 2 NEAR for your unused days.").waitFor();
  await extendElsewhere(id);
  await buyer.renew("Move to Pro");
  const terms = await Promise.all(["The plan, to that day", "Less your unused days", "Price"].map((term) => visitor.fact(term)));
  assert.deepEqual(terms, ["20 NEAR", "− 4 NEAR", "16 NEAR"]);
  await buyer.pay();
  assert.equal((await onChain(id)).metadata.max_requests, "100000");
  await visitor.button("Extend Pro: 10 NEAR").waitFor();
  assert.match(await page.locator("#renewals").innerText(), /That is a downgrade, which is sold from \d+ \w+ \d{4} on/);
});

shop("a payment whose tab was closed is named as earlier, keeps its key, and is not taken for the next plan", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.inWallet("Approve").waitFor();
  const [{ order }] = await buyer.kept();
  await page.evaluate(() => sessionStorage.clear());
  await page.goto("/");
  await submit(order);

  await buyer.choose("Pro");
  assert.match(await buyer.earlier(), /Your earlier order, “Starter” for buyer.test.near, went through/);
  await buyer.visitor.button("Pay 10 NEAR").waitFor();
  await page.getByRole("link", { name: "Open the token" }).click();
  assert.match(await buyer.usage(), /10,000 of 10,000/);
  assert.deepEqual([await buyer.visitor.fact("Token id"), await page.locator("#news").innerText()], [order.token_id, ""]);
});

shop("a renewal that can no longer land says why, and leads back to the token", async (buyer, page) => {
  const id = await buyer.buy("Starter");
  await buyer.renew("Move to Pro");
  await page.locator("#pay").waitFor();
  await extendElsewhere(id);
  await buyer.openWallet();
  await page.getByRole("alert").getByText("This order cannot go through now. The token has changed since it was priced. Nothing was paid").waitFor();
  await page.getByRole("link", { name: "Back to the token" }).click();
  await buyer.visitor.button("Move to Pro: 16 NEAR").waitFor();
});

shop("the token's present key is not taken as its new one", async (buyer, page) => {
  const { visitor } = buyer;
  const id = await buyer.buy("Starter");
  await visitor.button("Replace the key").click();
  await page.getByRole("link", { name: "Use a key that you already have" }).click();
  await visitor.field("A public key of your own").fill((await onChain(id)).public_key);
  await visitor.button("Use it").click();
  assert.match(await visitor.errorOf("A public key of your own"), /present key, so nothing would change/);
});

shop("an order whose key went with the cookies goes on with a new key", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.reject();
  const [{ publicKey: lost }] = await buyer.kept();
  await page.context().clearCookies();
  await page.goto("/");
  await buyer.visitor.button("Continue").click();
  await page.getByText("This browser has lost its key").waitFor();
  assert.notEqual((await onChain(await buyer.pay())).public_key, lost);
  assert.match(await buyer.usage(), /requests left/);
});

shop("a pay page that is opened long after names its order as earlier, and leaves an ended one to be read", async (buyer, page) => {
  const first = await buyer.buy("Starter");
  await buyer.renew("Extend Starter");
  await buyer.openWallet();
  await buyer.reject();
  await buyer.choose("Pro");
  await buyer.openWallet();
  await buyer.reject();
  const { order } = (await buyer.kept()).at(-1);
  await page.goto("/token");
  await extendElsewhere(first);
  await submit(order);
  await page.evaluate(() => {
    for (const [name, text] of Object.entries(localStorage)) localStorage.setItem(name, text.replace(/"sentAt":\d+/, '"sentAt":1'));
  });
  await page.goto("/checkout/pay", { waitUntil: "commit" });
  assert.equal(await buyer.arrive(), order.token_id);
  assert.equal(await page.locator("#news").innerText(), "Your earlier order, “Pro” for buyer.test.near, went through.");
  await page.goto("/");
  assert.match(await buyer.earlier(), /“Extend Starter” .* cannot go through now/);
});
