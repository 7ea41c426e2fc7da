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
    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: `${prefix}-${colorScheme}-${name}.png`, fullPage: true, animations: "disabled" });
    }
  }

  await page.goto("/");
  await take("shop", visitor.button("Choose Pro"));
  await visitor.button("Choose Starter").click();
  await take("key", visitor.button("Download the key"));
  const { file } = await buyer.saveKey();
  await take("connect", visitor.button("Test wallet (play money)"));
  await buyer.connect();
  await take("pay", page.locator("#pay"));
  await buyer.openWallet();
  await buyer.inWallet("Approve").hover();
  await take("wallet");
  await buyer.answerWallet("Approve");
  const id = await buyer.arrive();
  await demo.shell(await buyer.firstCall("rodit"));
  await buyer.firstCall("Python");
  await buyer.usage(file);
  await take("my-token", page.locator("#renewals button").first());
  await page.goto("/my/tokens");
  await take("my-tokens", page.getByRole("button", { name: id }));
  await page.goto(`/token/${id}`);
  await take("token", page.locator("#token"));
  await page.goto("/no/such/page");
  await take("not-found");

  await visitor.open("client");
  await take("custom");
  await visitor.begin("client");
  await visitor.field("Unlimited").check();
  await visitor.order();
  await visitor.saveOrder();
  await visitor.command("Or with NEAR CLI");
  await take("custom-signed");
  await visitor.begin("root");
  await take("root");
  await visitor.open("server");
  await visitor.field("Countries").fill("UK");
  await visitor.field("Operator’s secret").fill(demo.secrets.server);
  await visitor.button("Create the order").click();
  await visitor.errorOf("Countries");
  await take("server-errors");
}
