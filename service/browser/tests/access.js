// The keyboard, screen readers and a phone.

import assert from "node:assert/strict";
import { onChain, shop, visit } from "../fixture.js";

async function assertFits(page) {
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, page.url());
}

visit("a server is minted by keyboard alone, with the focus always in sight", async (visitor, page) => {
  async function tabTo(target) {
    for (let presses = 0; presses < 25; presses += 1) {
      await page.keyboard.press("Tab");
      assert.equal(await page.locator(":focus").evaluate((focused) => getComputedStyle(focused).outlineStyle), "solid");
      if (await target.evaluate((element) => element === document.activeElement)) return;
    }
    assert.fail(`Tab does not reach ${target}`);
  }
  const focusedHeading = (name) => page.locator("h2:focus", { hasText: name }).waitFor();

  await visitor.open("server");
  await tabTo(visitor.field("NEAR account"));
  await page.keyboard.type("bob.test.near");
  await tabTo(visitor.field("Subject URL"));
  await page.keyboard.type("https://server.example/subject");
  await tabTo(page.getByRole("checkbox", { name: "/crud/anothermethod" }));
  await page.keyboard.press("Space");
  await tabTo(visitor.field("Operator’s secret"));
  await page.keyboard.type(visitor.demo.secrets.server);
  await tabTo(visitor.button("Create the order"));
  await page.keyboard.press("Enter");
  await focusedHeading("Save the token’s key");
  await tabTo(visitor.button("Save the key"));
  const key = await visitor.download(() => page.keyboard.press("Enter"));
  await focusedHeading("Mint it");
  await tabTo(visitor.button("Mint the token"));
  await page.keyboard.press("Enter");
  await focusedHeading("Use it");

  const { owner_id: holder, metadata } = await onChain(key.token_id);
  assert.equal(holder, "bob.test.near");
  assert.deepEqual(JSON.parse(metadata.permissioned_routes).entities.methods, { "/crud/onemethod": "+0" });
});

visit("every input has a label, and every description exists", async (visitor, page) => {
  for (const profile of ["root", "server", "client"]) {
    await visitor.open(profile);
    const unexplained = await page.locator("input").evaluateAll((inputs) =>
      inputs
        .filter((input) => {
          const described = input.getAttribute("aria-describedby")?.split(" ") ?? [];
          return !(input.labels.length > 0 || input.ariaLabel) || !described.every((id) => document.getElementById(id));
        })
        .map((input) => input.outerHTML),
    );
    assert.deepEqual(unexplained, []);
  }
});

visit(
  "no page scrolls sideways at 360 px, even with the longest values",
  async (visitor, page) => {
    for (const path of ["/", "/token"]) {
      await page.goto(path);
      await assertFits(page);
    }
    await visitor.offer({ "/crud/onemethod": "+0", [`/${"w".repeat(500)}`]: "-18446744073709551615" });
    await visitor.open("client");
    await assertFits(page);
    for (const profile of ["root", "server"]) {
      await visitor.begin(profile);
      await assertFits(page);
    }
    await visitor.field("NEAR account").fill("a".repeat(64));
    await visitor.field("Subject URL").fill(`https://example.com/${"w".repeat(2000)}`);
    const key = await visitor.order();
    await visitor.saveOrder();
    await visitor.command("Or with NEAR CLI");
    await assertFits(page);
    await visitor.mint();
    await assertFits(page);
    await page.goto(`/token/${key.token_id}`);
    await page.getByText("The fields as stored").click();
    await assertFits(page);
  },
  { viewport: { width: 360, height: 740 } },
);

shop("the shop fits a phone, with the longest names and a thousand routes", async (buyer, page) => {
  const routes = Array.from({ length: 1000 }, (_, n) => `/${"w".repeat(200)}/${n}`);
  const widest = { name: "W".repeat(64), price: "9".repeat(38), max_requests: "18446744073709551615", routes };
  await buyer.visitor.alter("/api/plans", ({ plans }) => plans.push({ ...plans[0], ...widest }));
  await page.goto("/");
  await page.getByText("1,000 routes").click();
  await assertFits(page);
  await buyer.choose("Starter");
  await buyer.connect();
  await buyer.visitor.fact("Total, at most");
  await assertFits(page);
  const id = await buyer.approve();
  await buyer.login("JavaScript");
  await assertFits(page);
  await page.goto("/my/tokens");
  await page.getByRole("link", { name: id }).waitFor();
  await assertFits(page);
});
