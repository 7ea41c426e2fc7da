// Retakes docs/images/client-page.png. Given a folder, it also puts every page there: desktop and
// phone, light and dark.

import { join } from "node:path";
import { launchChromium } from "./chromium.js";
import { startDemo } from "./demo.js";
import { Visitor } from "./visitor.js";

const SCREENS = { desktop: { width: 1120, height: 800 }, phone: { width: 360, height: 740 } };

const [folder] = process.argv.slice(2);
const [demo, browser] = await Promise.all([startDemo(), launchChromium()]);
try {
  const visitor = await Visitor.create(browser, demo, { viewport: SCREENS.desktop });
  await fillClient(visitor);
  await screenshot(visitor.page, join(import.meta.dirname, "../../docs/images/client-page.png"));
  for (const [screen, viewport] of folder ? Object.entries(SCREENS) : []) {
    await captureEveryPage(await Visitor.create(browser, demo, { viewport }), join(folder, screen));
  }
} finally {
  await browser.close();
  await demo.stop();
}

async function fillClient(visitor) {
  await visitor.begin("client");
  await visitor.field("Display name").fill("Nightly reports");
  await visitor.field("Display name").blur();
}

function screenshot(page, path) {
  return page.screenshot({ path, fullPage: true });
}

async function captureEveryPage(visitor, prefix) {
  const { page } = visitor;
  async function take(name) {
    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      await screenshot(page, `${prefix}-${colorScheme}-${name}.png`);
    }
  }

  await page.goto("/");
  await take("index");
  await visitor.begin("root");
  await take("root");
  await visitor.open("server");
  await visitor.field("Countries").fill("UK");
  await visitor.field("Operator’s secret").fill(demo.secrets.server);
  await visitor.button("Create the order").click();
  await visitor.errorOf("Countries");
  await take("server-errors");

  await fillClient(visitor);
  await take("client");
  const key = await visitor.order();
  await visitor.mint();
  await take("minted");
  await visitor.button("Back to the form").click();
  await visitor.field("Unlimited").check();
  await visitor.order();
  await visitor.saveOrder();
  await visitor.command("Or with NEAR CLI");
  await take("paid");

  await page.goto(`/token/${key.token_id}`);
  await page.locator("#token").waitFor();
  await take("token");
}
