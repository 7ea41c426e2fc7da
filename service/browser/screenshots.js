// Retakes docs/images/shop.png. Given a folder, it also puts every page there: desktop and phone,
// light and dark.

import { join } from "node:path";
import { Buyer, PHONE } from "./buyer.js";
import { launchChromium } from "./chromium.js";
import { REPOSITORY, startDemo } from "./demo.js";
import { Visitor } from "./visitor.js";

const SCREENS = { desktop: { viewport: { width: 1120, height: 800 } }, phone: PHONE };

const [folder] = process.argv.slice(2);
const [demo, browser] = await Promise.all([startDemo(), launchChromium()]);
try {
  const visitor = await Visitor.create(browser, demo, SCREENS.desktop);
  await visitor.page.goto("/");
  await visitor.button("Choose Pro").waitFor();
  await visitor.page.screenshot({ path: join(REPOSITORY, "docs/images/shop.png"), fullPage: true });
  for (const [screen, options] of folder ? Object.entries(SCREENS) : []) {
    await captureEveryPage(await Visitor.create(browser, demo, options), join(folder, screen));
  }
} finally {
  await browser.close();
  await demo.stop();
}

async function captureEveryPage(visitor, prefix) {
  const [buyer, { page }] = [new Buyer(visitor), visitor];
  async function take(name, awaited) {
    await awaited?.waitFor();
    await page.evaluate(() => scrollTo(0, 0));
    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: `${prefix}-${colorScheme}-${name}.png`, fullPage: name !== "wallet", animations: "disabled" });
    }
  }

  await page.goto("/");
  await take("shop", visitor.button("Choose Pro"));
  await buyer.choose("Starter");
  await take("connect", visitor.button("Test wallet (play money)"));
  await buyer.connect();
  await buyer.inWallet("Approve").hover();
  await take("wallet");
  await buyer.reject();
  await take("pay");
  const id = await buyer.pay();
  await demo.shell(await visitor.command("First call"));
  await visitor.button("Refresh").click();
  await buyer.usage();
  await take("my-token", page.locator("#renewals button").first());
  await buyer.renew("Move to Pro");
  await buyer.openWallet();
  await buyer.reject();
  await buyer.choose("Pro");
  await take("earlier", page.locator("#pay"));
  await page.getByRole("link", { name: "Use a key that you already have" }).click();
  await take("key", page.locator("#key"));
  await page.goto("/my/tokens");
  await page.getByRole("link", { name: id }).waitFor();
  await take("my-tokens");
  await page.context().clearCookies();
  await page.getByRole("link", { name: id }).click();
  await buyer.login("Python");
  await take("my-token-elsewhere", page.locator("#renewals button").first());
  await page.goto(`/token/${id}`);
  await take("token", page.locator("#token"));
  await page.goto("/no/such/page");
  await take("not-found");

  await visitor.open("client");
  await take("custom");
  await visitor.begin("root");
  await take("root");
  await visitor.order();
  await visitor.saveOrder();
  await visitor.command("Or with NEAR CLI");
  await take("root-signed");
  await visitor.open("server");
  await visitor.field("Countries").fill("UK");
  await visitor.field("Operator’s secret").fill(demo.secrets.server);
  await visitor.button("Create the order").click();
  await visitor.errorOf("Countries");
  await take("server-errors");
}
