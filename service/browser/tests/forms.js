// Defaults, errors, routes and the price.

import assert from "node:assert/strict";
import { visit } from "../fixture.js";

visit("each form starts from its profile's defaults", async (visitor) => {
  const values = (...labels) => Promise.all(labels.map((label) => visitor.field(label).inputValue()));
  await visitor.alter("/api/forms/root", ({ defaults }) => (defaults.not_before = "2031-02-03"));
  await visitor.open("root");
  assert.deepEqual(await values("Networks", "First day"), ["0.0.0.0/0", "2031-02-03"]);
  assert.ok(await visitor.field("Never expires").isChecked());
  await visitor.open("server");
  assert.deepEqual(await values("Session in seconds", "Countries"), ["3600", '{"allow":["WLD"]}']);
  await visitor.open("client");
  assert.deepEqual(await values("Requests", "Webhook URL"), ["100000", ""]);
});

visit("each error stands beside its field, the first has the focus, and an edit clears it", async (visitor, page) => {
  await visitor.begin("server");
  await visitor.field("NEAR account").fill("Not An Account");
  await visitor.field("Client networks").fill("10.0.0.1/8");
  await visitor.field("Countries").fill("UK");
  await visitor.button("Create the order").click();
  assert.match(await visitor.errorOf("NEAR account"), /^owner_id is "Not An Account"/);
  assert.match(await visitor.errorOf("Client networks"), /^allowed_cidr is "10.0.0.1\/8"/);
  assert.match(await visitor.errorOf("Countries"), /^allowed_iso3166list /);
  assert.equal(await page.locator(":focus").getAttribute("id"), "owner_id");
  await visitor.field("Countries").fill("GB");
  assert.equal(await page.locator("[aria-invalid=true]").count(), 2);
  assert.equal(await page.locator(".error:not(:empty)").count(), 2);
});

visit("a limit that was emptied is refused, not widened to its default", async (visitor) => {
  await visitor.begin("root");
  await visitor.field("Networks").fill("");
  await visitor.field("Never expires").uncheck();
  await visitor.button("Create the order").click();
  assert.match(await visitor.errorOf("Networks"), /^allowed_cidr /);
  assert.match(await visitor.errorOf("Last day"), /^not_after /);
});

visit("a wrong secret is an error beside the secret", async (visitor) => {
  await visitor.begin("root");
  await visitor.field("Operator’s secret").fill("not the operator's secret");
  await visitor.button("Create the order").click();
  assert.match(await visitor.errorOf("Operator’s secret"), /secret is wrong/);
  assert.equal(await visitor.button("Save the key").count(), 0);
});

visit("a signer that has stopped says so, and its form cannot be sent", async (visitor, page) => {
  const json = { code: "SIGNER_INACTIVE", detail: "the server was revoked" };
  await page.route("/api/forms/client", (route) => route.fulfill({ status: 503, json }));
  await page.goto("/client");
  await page.getByRole("alert").getByText(json.detail).waitFor();
  assert.ok(await visitor.button("Continue").isDisabled());
});

visit("the price follows the limits, and a refused limit has none", async (visitor, page) => {
  await visitor.open("client");
  await visitor.field("Requests").fill("1.000");
  assert.equal(await visitor.price(), "No price");
  assert.match(await visitor.errorOf("Requests"), /^The number of requests is "1.000"/);
  await visitor.field("Requests").fill("");
  assert.equal(await visitor.price(), "No price");
  await visitor.field("Requests").fill("1,000");
  assert.equal(await visitor.price(), "1 NEAR");
  assert.equal(await page.locator("[aria-invalid=true]").count(), 0);
});

visit("a price that comes late does not replace a newer one", async (visitor, page) => {
  await visitor.open("client");
  let hold;
  const held = new Promise((resolve) => (hold = resolve));
  await page.route("/api/quote", (route) => hold(route), { times: 1 });
  await visitor.field("Requests").fill("5");
  const late = await held;
  await visitor.field("Requests").fill("1000");
  assert.equal(await visitor.price(), "1 NEAR");

  await Promise.all([page.waitForEvent("requestfinished"), late.continue()]);
  // A later round trip of the page's own shows that it has had the time to act on that answer.
  await page.evaluate(() => fetch("/healthz").then((response) => response.json()));
  assert.equal(await visitor.price(), "1 NEAR");
});

visit("a route that the server does not have is shown as dropped, and is not on the bill", async (visitor, page) => {
  await visitor.offer({ "/crud/onemethod": "+0", "/admin": "+0" });
  await visitor.open("client");
  assert.match(await page.locator("#route-changes").innerText(), /^Dropped \/admin/);
  await visitor.field("NEAR account").fill("alice.test.near");
  await visitor.button("Continue").click();
  await visitor.sees("Quota", "on 1 route");
});

visit("no route ticked is refused, not taken for all of them", async (visitor, page) => {
  await visitor.open("client");
  for (const box of await page.locator("#route-list input").all()) await box.uncheck();
  await visitor.button("Continue").click();
  await page.locator("#permissioned_routes:focus").waitFor();
  assert.match(await page.locator("#permissioned_routes-error").innerText(), /^The list of routes [^\n]+$/);
});

visit("1,000 routes can be filtered and ticked, and are one stop of the Tab key", async (visitor, page) => {
  const extra = Array.from({ length: 998 }, (_, n) => [`/things/${n}`, "-60"]);
  await visitor.offer({ ...Object.fromEntries(extra), "/crud/onemethod": "+0", "/crud/anothermethod": "+0" });
  await visitor.open("client");
  assert.equal(await page.locator("#route-count").innerText(), "1,000 of 1,000 routes ticked.");
  await visitor.button("Clear shown").click();
  for (const key of ["Tab", "End", "ArrowUp", "Space", "Tab"]) await page.keyboard.press(key);
  assert.equal(await page.locator(":focus").getAttribute("id"), "max_requests");
  await visitor.field("Filter the routes by path").fill("ANOTHER");
  await visitor.button("Tick shown").click();
  assert.equal(await page.locator("#route-count").innerText(), "2 of 1,000 routes ticked, 1 shown.");
  await visitor.button("Continue").click();
  await page.locator("#bill").waitFor();
  const { permissioned_routes: asked } = JSON.parse(visitor.sentTo("/api/quote").at(-1).body);
  assert.deepEqual(JSON.parse(asked), ["/crud/onemethod", "/crud/anothermethod"]);
});

visit("a route's cost is shown before the sale, on a plan and on a custom order", async (_, page) => {
  const costs = { "/crud/onemethod": 0, "POST /crud/onemethod": 1500 };
  await page.route("/api/plans", async (route) => route.fulfill({ json: { ...(await (await route.fetch()).json()), costs } }));
  for (const path of ["/", "/client"]) {
    await page.goto(path);
    const item = page.getByRole("listitem").filter({ hasText: /^\/crud\/onemethod/ }).first();
    assert.match(await item.innerText(), /free, POST counts as 1,500 requests$/);
  }
});

visit("where no custom order is sold, the form offers the plans in place of the limits", async (visitor, page) => {
  await visitor.alter("/api/forms/client", (form) => (form.plan = "Starter"));
  await visitor.open("client");
  assert.equal(await visitor.field("Requests").count(), 0);
  assert.equal(await visitor.price(), "2 NEAR");
  await page.getByRole("radio", { name: /^Pro/ }).check();
  assert.equal(await visitor.price(), "10 NEAR");
  await visitor.field("NEAR account").fill("alice.test.near");
  await visitor.button("Continue").click();
  await visitor.sees("Quota", "100,000 requests per day, on 2 routes");
  assert.equal(await visitor.fact("Price"), "10 NEAR");
});
