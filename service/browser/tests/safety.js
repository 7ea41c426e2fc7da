// Text stays text, and secrets stay where they are. `visit` checks the rest in every test.

import assert from "node:assert/strict";
import { test } from "node:test";
import { INSECURE_HOST } from "../chromium.js";
import { startDemo } from "../demo.js";
import { demo, gift, onChain, visit } from "../fixture.js";

const MARKUP = `<img src=x onerror="alert(1)"><b>'&amp;</b> $(id)`;

visit("markup in a display name or an error shows as text", async (visitor, page) => {
  await visitor.open("client");
  await visitor.field("Display name").fill(MARKUP);
  await visitor.field("Requests").fill("<b>1</b>");
  assert.match(await visitor.errorOf("Requests"), /<b>1<\/b>/);
  assert.equal(await page.locator("#ticket-name").innerText(), MARKUP);
  assert.equal(await page.locator("main :is(img, b)").count(), 0);
  const id = await gift("markup.key.json", { plan: "Starter", userselected_dn: MARKUP });
  for (const path of [`/token/${id}`, `/my/token?id=${id}`]) {
    await page.goto(path);
    await page.locator("#token").waitFor();
    assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), MARKUP);
    assert.equal(await page.locator("main :is(img, b)").count(), 0);
  }
});

visit("the policy refuses strings as markup, inline style and other origins", async (visitor, page) => {
  await page.goto("/");
  const outcomes = await page.evaluate(async (otherOrigin) => {
    const attempts = [
      () => (document.body.innerHTML = "<b>markup</b>"),
      () => fetch(`${otherOrigin}/healthz`, { mode: "no-cors" }),
    ];
    document.body.setAttribute("style", "display: none");
    const settled = await Promise.allSettled(attempts.map(async (attempt) => attempt()));
    return [...settled.map(({ status }) => status), getComputedStyle(document.body).display];
  }, demo.origin.replace("127.0.0.1", INSECURE_HOST));
  assert.deepEqual(outcomes, ["rejected", "rejected", "flex"]);
  await page.evaluate(() => fetch("/healthz").then(() => window.reportViolation("end")));
  assert.deepEqual(visitor.faults.splice(0).toSorted(), ["connect-src", "end", "require-trusted-types-for", "style-src-attr"]);
});

test("every page and file has the security headers, and is not sent twice", async () => {
  for (const path of ["/", "/root", "/server", "/client", "/token", "/token/x", "/my/key", "/my/token", "/assets/script/key.js"]) {
    const { status, headers } = await fetch(demo.origin + path);
    assert.equal(status, 200);
    assert.match(headers.get("content-security-policy"), /^default-src 'none'; script-src 'self'; .*frame-ancestors 'none'/);
    assert.equal(headers.get("x-content-type-options"), "nosniff");
    assert.equal(headers.get("referrer-policy"), "strict-origin");
    if (path.startsWith("/my/")) continue;
    const again = (tag) => fetch(demo.origin + path, { headers: { "if-none-match": tag } });
    assert.equal((await again(headers.get("etag"))).status, 304);
    assert.equal((await again('"an older one"')).status, 200);
  }
});

test("without Signclient there is no shop, and the first page leads to the operators' forms", async (t) => {
  const { origin, stop } = await startDemo("--role", "signserver");
  t.after(stop);
  assert.equal((await fetch(`${origin}/checkout/pay`)).status, 404);
  assert.match(await (await fetch(origin)).text(), /class="card form-link" href="\.\/server"/);
});

test("a role that is off has no page and no link", async (t) => {
  const { origin, stop } = await startDemo("--role", "signclient");
  t.after(stop);
  const statuses = await Promise.all(["/root", "/server", "/client"].map(async (path) => (await fetch(origin + path)).status));
  assert.deepEqual(statuses, [404, 404, 200]);
  const index = await (await fetch(origin)).text();
  assert.deepEqual(index.match(/href="\.\/(root|server|client)"/g), ['href="./client"']);
});

visit("a secret key pasted as a public one is not sent", async (visitor, page) => {
  await visitor.begin("server");
  const key = await visitor.order();
  await visitor.saveOrder();
  await visitor.button("Back to the form").click();
  await page.getByText("Use a key that you already have").click();
  await visitor.field("Public key").fill(key.private_key);
  await visitor.button("Create the order").click();
  assert.match(await visitor.errorOf("Public key"), /neither sent nor kept/);
  assert.equal(visitor.sentTo("/api/signserver").length, 1);
  const remembered = await page.evaluate(() => JSON.stringify(history.state));
  assert.ok(remembered.includes("alice") && !remembered.includes(key.private_key) && !remembered.includes(demo.secrets.server));
});

visit(
  "without a secure context the page says so, and mints only with the holder's own key",
  async (visitor, page) => {
    await visitor.begin("server");
    assert.match(await page.locator("#no-keygen").innerText(), /not on HTTPS/);
    await visitor.button("Create the order").click();
    assert.match(await visitor.errorOf("Public key"), /none can be made here/);
    assert.deepEqual(visitor.sentTo("/api/signserver"), []);

    const [publicKey] = /ed25519:\w+/.exec(await demo.shell("rodit keygen own.key.json"));
    await visitor.field("Public key").fill(publicKey);
    await visitor.button("Create the order").click();
    await visitor.mint();
    assert.equal((await onChain((await visitor.saveOrder()).token_id)).public_key, publicKey);
  },
  { baseURL: demo.origin.replace("127.0.0.1", INSECURE_HOST) },
);

visit("a form whose script did not load puts nothing in a URL", async (visitor, page) => {
  await page.route("/assets/script/**", (route) => route.abort());
  await page.goto("/root");
  await visitor.field("Operator’s secret").fill(demo.secrets.root);
  await page.keyboard.press("Enter");
  assert.ok(await page.locator("#sign").isDisabled());
  assert.equal(page.url(), `${demo.origin}/root`);
});
