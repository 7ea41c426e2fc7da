// After the sale: a holder's list, usage, renewals and a lost key.

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { BUYER, Buyer } from "../buyer.js";
import { demo, onChain, shop, visit } from "../fixture.js";

const DAY_MS = 86_400_000;

async function openFromList(buyer, id) {
  await buyer.page.goto("/my/tokens");
  await buyer.page.getByRole("button", { name: id }).click();
}

shop("a holder sees their token, extends it, and moves to a wider plan", async (buyer, page) => {
  const { id, file, public_key: publicKey } = await buyer.buy("Starter", "other-buyer.test.near");
  const { not_after: firstEnd } = (await onChain(id)).metadata;
  await page.goto("/my/tokens");
  const row = page.getByRole("button", { name: id });
  assert.match(await row.innerText(), /Starter\s+Active\s+(30|29) days left · 10,000 requests per day/);
  await row.click();
  await buyer.visitor.button("Extend Starter: 2 NEAR").click();
  await buyer.openWallet();
  await buyer.answerWallet("Reject");
  await page.reload();
  await buyer.pay();
  assert.equal(Date.parse((await onChain(id)).metadata.not_after) - Date.parse(firstEnd), 30 * DAY_MS);

  await page.getByRole("button", { name: /^Move to Pro/ }).click();
  await page.getByRole("alert").getByText("First choose your key file").waitFor();
  await buyer.usage(file);
  await page.getByRole("button", { name: /^Move to Pro/ }).click();
  await page.locator("#bill").waitFor();
  assert.equal(await buyer.visitor.fact("Credit, already taken off"), "4 NEAR");
  await buyer.pay();
  const token = await onChain(id);
  assert.deepEqual([token.metadata.max_requests, token.public_key], ["100000", publicKey]);
  await buyer.visitor.button("Extend Pro: 10 NEAR").waitFor();
  assert.equal(await page.getByRole("button", { name: /Starter/ }).count(), 0);
  assert.match(await page.locator("#renewals").innerText(), /That is a downgrade, which is sold from \d{4}-/);
  await page.goto(`/token/${id}`);
  assert.match(await buyer.visitor.fact("Paid in all"), /^20(\.0+\d+)? NEAR$/);
});

visit(
  "the bill gives the hour at which the token ends in the buyer's own time, and any warning",
  async (visitor, page) => {
    const buyer = new Buyer(visitor);
    await visitor.alter("/api/signclient", ({ bill }) => bill.warnings.push("It is late."));
    await buyer.choose("Starter");
    await buyer.connect();
    assert.match(await visitor.fact("Ends"), /, 09:00, your time$/);
    assert.equal(await page.locator("#cautions").innerText(), "It is late.");
  },
  { timezoneId: "Asia/Tokyo" },
);

shop("a move that takes something away says what, and the holder's wallet submits it", async (buyer, page) => {
  const { visitor } = buyer;
  await visitor.begin("client");
  await visitor.field("NEAR account").fill(BUYER);
  await visitor.field("Requests").fill("5");
  const { token_id: id } = await visitor.order();
  await visitor.mint();
  await page.goto("/my/tokens");
  await buyer.connect();
  await page.getByRole("button", { name: id }).click();
  await visitor.button("Move to Starter: 2 NEAR").waitFor();
  await buyer.usage(join(demo.folder, `${id}.key.json`));
  await visitor.button("Move to Starter: 2 NEAR").click();
  await page.locator("#cautions").getByText(/loses the route "\/crud\/anothermethod" and its days after/).waitFor();
  await buyer.pay();
  assert.equal((await onChain(id)).narrowed, true);
});

shop("a holder replaces the token's webhook", async (buyer, page) => {
  const { id, file } = await buyer.buy("Starter");
  await buyer.usage(file);
  await page.getByText("Change the webhook or the name").click();
  await buyer.visitor.field("Webhook URL").fill("https://new.example/hook");
  await buyer.visitor.button("Save them").click();
  await page.locator("#bill").waitFor();
  assert.equal(await page.locator("#sponsored").isVisible(), false);
  await buyer.pay();
  assert.equal((await onChain(id)).metadata.webhook_url, "https://new.example/hook");
});

shop("a token is not given the name of another plan that has the same limits", async (buyer, page) => {
  await buyer.visitor.alter("/api/plans", ({ plans }) => plans.unshift({ ...plans[0], name: "Weekly", days: 7 }));
  await buyer.buy("Starter");
  await buyer.visitor.button("Extend Starter: 2 NEAR").waitFor();
  assert.equal(await page.locator("#title").innerText(), "Weekly / Starter");
});

shop("a renewal that lands while the page is away is not paid again", async (buyer, page) => {
  const { id } = await buyer.buy("Starter");
  await buyer.visitor.button("Extend Starter: 2 NEAR").click();
  await buyer.openWallet();
  await buyer.inWallet("Approve").waitFor();
  const { order } = await page.evaluate(() => JSON.parse(localStorage.getItem("rodit-purchase-%2F")));
  await page.goto("/");
  await demo.shell(`echo '${JSON.stringify(order)}' | rodit --config '${demo.config}' mint -`);
  await openFromList(buyer, id);
  await buyer.visitor.button("Extend Starter: 2 NEAR").click();
  await page.getByText("Your token is renewed").waitFor();
  assert.deepEqual((await onChain(id)).metadata, order.metadata);
});

shop("the key's file shows the usage, and a lost key is replaced", async (buyer, page) => {
  const old = await buyer.buy("Starter");
  await demo.shell(await buyer.firstCall("rodit"));
  assert.match(await buyer.usage(old.file), /9,999 of 10,000 requests left/);

  await buyer.visitor.button("Replace the key").click();
  const fresh = await buyer.saveKey();
  await buyer.pay();
  assert.equal((await onChain(old.id)).public_key, fresh.public_key);
  assert.ok((await buyer.firstCall("Python")).includes(fresh.file.split("/").at(-1)));
  assert.match(await buyer.usage(old.file), /not the token’s present key/);
  await writeFile(fresh.file, `\uFEFF${fresh.private_key}\r\n`, "utf16le");
  // The API learns of the new key at its next look at the chain.
  let usage;
  do usage = await page.reload().then(() => buyer.usage(fresh.file));
  while (/signature/i.test(usage));
  assert.match(usage, /9,999 of 10,000 requests left/);
  await writeFile(join(demo.folder, "notes.txt"), "no key here");
  await page.reload();
  assert.match(await buyer.usage(join(demo.folder, "notes.txt")), /holds no key/);
});

shop("a token that somebody else submitted is marked, and is renewed only with its key", async (buyer, page) => {
  const { visitor } = buyer;
  await visitor.begin("client");
  await visitor.field("NEAR account").fill(BUYER);
  await visitor.field("Requests").fill("5");
  const { token_id: id } = await visitor.order();
  await visitor.mint();
  await page.goto(`/token/${id}`);
  assert.equal(await visitor.fact("Holder"), `${BUYER} (not confirmed)`);

  await page.goto("/my/tokens");
  await buyer.connect();
  await page.getByRole("button", { name: id }).filter({ hasText: "Unconfirmed" }).click();
  await page.getByText("Choose your own limits").click();
  await visitor.field("New number of requests").fill("50");
  await visitor.button("See the price").click();
  await visitor.button("Custom renewal: Free").click();
  await page.getByRole("alert").getByText("First choose your key file").waitFor();
  await buyer.usage(join(demo.folder, `${id}.key.json`));
  assert.ok((await buyer.firstCall("Python")).includes(`open("${id}.key.json")`));
  await visitor.button("Custom renewal: Free").click();
  await page.locator("#sponsored").click();
  await buyer.arrive();
  assert.equal((await onChain(id)).metadata.max_requests, "50");
});

shop("only the holder's wallet is asked to pay for a token", async (buyer, page) => {
  await buyer.buy("Starter");
  await buyer.visitor.button("Extend Starter: 2 NEAR").click();
  await buyer.visitor.button("Change").click();
  await buyer.connect("other-buyer.test.near");
  await page.getByRole("alert").getByText(`This token belongs to ${BUYER}`).waitFor();
  assert.equal(await page.locator("#pay").isVisible(), false);
});
