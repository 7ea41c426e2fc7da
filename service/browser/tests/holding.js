// After the sale: a holder's list, usage, renewals and keys.

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { BUYER, Buyer } from "../buyer.js";
import { demo, gift, onChain, shop, visit } from "../fixture.js";

const failWith = (status, json) => (route) => route.fulfill(json ? { status, json } : { status, body: "<h1>Bad gateway</h1>" });

shop("a token's page can be bookmarked, and shows its usage with no file", async (buyer, page) => {
  const id = await buyer.buy("Starter", "other-buyer.test.near");
  const bookmark = page.url();
  await demo.shell(await buyer.visitor.command("First call"));
  await page.goto("/my/tokens");
  const row = page.getByRole("link", { name: id });
  assert.match(await row.innerText(), /Starter\s+Active\s+(30|29) days left · 10,000 requests per day/);
  assert.equal(await row.getAttribute("href"), bookmark);
  const later = await page.context().newPage();
  await later.goto(bookmark);
  await later.getByText("9,999").waitFor();
});

shop("where the browser has no key, the API key shows the usage and moves the token", async (buyer, page) => {
  const { visitor } = buyer;
  const id = await buyer.buy("Starter");
  const apiKey = await visitor.command("Your API key");
  const asked = page.waitForEvent("dialog").then((dialog) => dialog.accept().then(() => dialog.message()));
  await visitor.button("Forget it in this browser").click();
  assert.match(await asked, /may have the only copy/);
  await visitor.field("API key").fill(apiKey.slice(0, -1));
  await visitor.button("Use it").click();
  await page.getByRole("alert").getByText("no whole key").waitFor();
  await visitor.button("Move to Pro: 8 NEAR").click();
  await page.getByRole("alert").getByText("This needs the token’s present key").waitFor();
  await visitor.field("API key").fill(`Bearer ${apiKey} `);
  await visitor.button("Use it").click();
  assert.match(await buyer.usage(), /10,000 of 10,000/);
  await buyer.renew("Move to Pro");
  await buyer.pay();
  assert.equal((await onChain(id)).metadata.max_requests, "100000");
  assert.equal(await visitor.command("Your API key"), apiKey);
});

visit(
  "the bill gives the hour at which the token ends in the buyer's own time, and any warning",
  async (visitor, page) => {
    const buyer = new Buyer(visitor);
    for (const path of ["/api/quote", "/api/signclient"]) await visitor.alter(path, ({ bill }) => bill.warnings.push("It is late."));
    await buyer.choose("Starter");
    assert.equal(await page.locator("#cautions").innerText(), "It is late.");
    await buyer.connect();
    assert.match(await visitor.fact("Ends"), /, 09:00, your time$/);
    assert.equal(await page.locator("#cautions").innerText(), "It is late.");
  },
  { timezoneId: "Asia/Tokyo" },
);

shop("a token that somebody else submitted is marked, is renewed only with its key, and takes numbers as the page writes them", async (buyer, page) => {
  const { visitor } = buyer;
  const id = await gift("gift.key.json", { max_requests: 5, maxrq_window: 86_400 });
  await page.goto("/my/tokens");
  await buyer.connect();
  await page.getByRole("link", { name: id }).filter({ hasText: "Unconfirmed" }).click();
  await page.getByText("No plan has exactly this token’s limits now").waitFor();
  assert.doesNotMatch(await page.locator("#renew-note").innerText(), /works until/);
  assert.match(await page.locator("#warning").innerText(), /a stranger has its key/);
  assert.equal(await page.locator("#title").innerText(), "5 requests per day");
  await page.getByText("Choose your own limits").click();
  await visitor.field("New number of requests").fill("20,000");
  await visitor.button("See the price").click();
  await page.getByRole("button", { name: /^Custom renewal/ }).click();
  await page.getByRole("alert").getByText("This needs the token’s present key").waitFor();

  await writeFile(join(demo.folder, "notes.txt"), "no key here");
  await visitor.field("Key file").setInputFiles(join(demo.folder, "notes.txt"));
  await page.getByRole("alert").getByText("no whole key").waitFor();
  await demo.shell("rodit keygen another.key.json");
  await visitor.field("Key file").setInputFiles(join(demo.folder, "another.key.json"));
  await page.getByRole("alert").getByText("not the token’s present key").waitFor();
  await writeFile(join(demo.folder, "pasted.txt"), `\uFEFF${JSON.parse(await demo.shell("cat gift.key.json")).private_key}\r\n`, "utf16le");
  await visitor.field("Key file").setInputFiles(join(demo.folder, "pasted.txt"));
  await buyer.usage();
  await buyer.renew("Custom renewal");
  await buyer.pay();
  assert.equal((await onChain(id)).metadata.max_requests, "20000");
});

shop("a move that takes something away says what, and only the holder's wallet is asked to pay", async (buyer, page) => {
  const { visitor } = buyer;
  const id = await gift("narrow.key.json", { max_requests: 5, maxrq_window: 86_400, not_after: new Date(Date.now() + 86_400_000).toISOString().slice(0, 10) });
  await page.goto(`/my/token?id=${id}`);
  await visitor.field("Key file").setInputFiles(join(demo.folder, "narrow.key.json"));
  await buyer.usage();
  await buyer.renew("Move to Starter");
  await page.locator("#cautions").getByText(/loses the route "\/crud\/anothermethod"/).waitFor();
  await buyer.connect("other-buyer.test.near");
  await page.getByRole("alert").getByText(`This token belongs to ${BUYER}`).waitFor();
  assert.equal(await page.locator("#pay").isVisible(), false);
  await visitor.button("Change").click();
  await buyer.connect();
  await buyer.approve();
  assert.equal((await onChain(id)).narrowed, true);
});

shop("a holder replaces the token's webhook", async (buyer, page) => {
  const id = await buyer.buy("Starter");
  await buyer.usage();
  await page.getByText("Change the webhook or the name").click();
  await buyer.visitor.field("Webhook URL").fill(" https://new.example/hook");
  await buyer.visitor.button("Save them").click();
  await page.locator("#pay").waitFor();
  assert.equal(await page.locator("#sponsored").isVisible(), false);
  await buyer.pay();
  assert.equal((await onChain(id)).metadata.webhook_url, "https://new.example/hook");
});

shop("a shop with no API keys gives a session's call and the key's file, on a device whose clock is wrong", async (buyer, page) => {
  const { visitor } = buyer;
  await visitor.alter("/api/provider", (provider) => delete provider.api_keys);
  await page.addInitScript(() => {
    const { now } = Date;
    Date.now = () => now() + 120_000;
  });
  const id = await buyer.buy("Starter");
  assert.match(await buyer.usage(), /10,000 of 10,000/);
  assert.doesNotMatch(await page.locator("main").innerText(), /rodit_/);
  assert.ok((await demo.shell(await visitor.command("First call"))).includes(id));
  await visitor.download(() => visitor.button("Download the key file").click());
  assert.ok((await demo.shell(await buyer.login("rodit"))).includes(id));
});

shop("a failure is not shown as a fact, and a revoked token has no last day", async (buyer, page) => {
  const id = await gift("pro.key.json", { plan: "Pro" });
  await page.route("/api/plans", failWith(502), { times: 1 });
  await page.goto(`/my/token?id=${id}`);
  await page.getByRole("alert").getByText("The plans could not be read").waitFor();
  assert.doesNotMatch(await page.locator("main").innerText(), /Custom token|No plan|no plan/);

  await page.route("/api/tokens/*", failWith(503, { code: "CHAIN_UNAVAILABLE", detail: "the chain cannot be read" }), { times: 1 });
  await page.goto(`/token/${id}`);
  await page.getByText("The token could not be read just now").waitFor();
  assert.equal(await page.locator("[aria-invalid=true]").count(), 0);

  await demo.shell(`rodit --config '${demo.config}' revoke --yes ${id}`);
  await page.goto(`/my/token?id=${id}`);
  await page.getByText("This token was revoked").waitFor();
  assert.doesNotMatch(await page.locator("main").innerText(), /Valid until|Ends|left/);
});
