// The rates that a shop allows each visitor. The demo raises them, since all the other tests share it.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { Buyer, PHONE } from "../buyer.js";
import { assertSafe, browser, demo, shop } from "../fixture.js";
import { Visitor } from "../visitor.js";

const pack = (size) => `[[plans]]\nname = "Pack ${size}"\nprice = "1 NEAR"\ndays = 60\nmax_requests = ${size}\nmaxrq_window = 0\n`;

test("a purchase and two extensions among four plans fit the default rates", { timeout: 600_000 }, async (t) => {
  const settings = (await readFile(demo.config, "utf8")).replace(/^.*?\n(?=\[)/s, "").replaceAll(/^(\w+_per_minute|\w+_secret|roles|budget) = .*\n/gm, "");
  const config = await demo.configure("default-rates", `${settings}roles = ["signclient"]\n${pack(5)}${pack(10)}`);
  const origin = await demo.start("rodit", ["--config", config, "serve", "--port", "0"]);
  const visitor = await Visitor.create(browser, demo, { ...PHONE, baseURL: origin });
  const [buyer, { page }] = [new Buyer(visitor), visitor];
  t.after(() => page.context().close());
  const refused = [];
  page.on("response", (response) => response.status() === 429 && refused.push(response.url()));

  await buyer.buy("Starter");
  for (const turn of [1, 2]) {
    await page.getByRole("button", { name: /^Extend Starter/ }).waitFor();
    const before = visitor.requests.length;
    await buyer.renew("Extend Starter");
    await buyer.pay();
    await page.locator("#renewals:not(:empty)").waitFor();
    const calls = visitor.requests.slice(before).flatMap(({ url }) => /\/api\/(tokens|quote|signrenewal|deposit|accounts)/.exec(url)?.[1] ?? []);
    t.diagnostic(`Extension ${turn} read the chain in ${calls.length} calls: ${calls.join(" ")}`);
  }
  assert.deepEqual(refused, []);
  const offers = await page.locator("#renewals").innerText();
  assert.match(offers, /From \d+ \w+ \d{4} on, you can extend to/);
  assert.match(offers, /Pack 5\s+A token cannot change to or from a pack/);
  await assertSafe(visitor, [origin, demo.origin]);
});

shop("a page that asks too fast after a payment says so, offers no second payment, and goes on by itself", async (buyer, page) => {
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.inWallet("Approve").waitFor();
  const json = { code: "RATE_EXCEEDED", detail: "at most 60 such requests a minute are allowed" };
  await page.route("/api/tokens/*", (route) => route.fulfill({ status: 429, headers: { "retry-after": "5" }, json }));
  await page.clock.install();
  await buyer.answerWallet("Approve");
  await page.getByText("Checking the chain").waitFor();
  await page.getByRole("alert").getByText("this page goes on by itself in 5 s").waitFor();
  assert.equal(await page.locator("#pay").isVisible(), false);
  await page.unrouteAll();
  await page.clock.fastForward(5000);
  await buyer.arrive();
});
