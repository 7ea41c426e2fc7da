// A visitor's steps through the shop, with the demo's test wallet.

export const BUYER = "buyer.test.near";
export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

export class Buyer {
  constructor(visitor) {
    Object.assign(this, { visitor, page: visitor.page });
  }

  /** The wallet's sandboxed frame. */
  get wallet() {
    return this.page.locator(".hot-connector-popup iframe:visible").last().contentFrame();
  }

  inWallet(name) {
    return this.wallet.getByRole("button", { name, exact: true });
  }

  /** By keyboard, since a click can miss a frame that is still sliding in. */
  answerWallet(name) {
    return this.inWallet(name).press("Enter");
  }

  async choose(plan) {
    await this.page.goto("./");
    await this.visitor.button(`Choose ${plan}`).click();
    await this.page.locator("#bill").waitFor();
  }

  /** Under a bill, the wallet then asks for the payment. */
  async connect(account = BUYER) {
    await this.visitor.button("Test wallet (play money)").click();
    await this.answerWallet(account);
    await this.page.getByRole("heading", { name: account, exact: true }).waitFor();
  }

  async openWallet() {
    await this.page.locator("#pay:not([aria-disabled])").click();
  }

  async reject() {
    await this.inWallet("Approve").waitFor();
    await this.answerWallet("Reject");
    await this.page.getByText(/User rejected.*no payment/).waitFor();
  }

  /** Resolves to the token's id once its page says that the payment is done. */
  async approve() {
    await this.answerWallet("Approve");
    return this.arrive();
  }

  /** With a wallet that is connected already. */
  async pay() {
    await this.openWallet();
    return this.approve();
  }

  async arrive() {
    await this.page.locator("#news:not(:empty)").waitFor();
    return this.visitor.fact("Token id");
  }

  async buy(plan, account = BUYER) {
    await this.choose(plan);
    await this.connect(account);
    return this.approve();
  }

  /** Clicks the offer whose name begins with `title` on a token's page, and waits for its bill. */
  async renew(title) {
    await this.page.getByRole("button", { name: new RegExp(`^${title}:`) }).click();
    await this.page.locator("#bill").waitFor();
  }

  /** The purchases whose orders this browser keeps, the oldest first. */
  kept() {
    return this.page.evaluate(() => Object.entries(localStorage).filter(([name]) => name.startsWith("rodit-order-")).toSorted().map(([, text]) => JSON.parse(text)));
  }

  /** What the page says of earlier orders. */
  earlier() {
    return this.page.locator("#earlier:not(:empty)").innerText();
  }

  async login(language) {
    await this.page.locator("#oauth").evaluate((details) => (details.open = true));
    await this.visitor.button(language).click();
    return this.visitor.command("Log in and call");
  }

  /** What the page says of the token's usage, once the API has caught up with the chain. */
  async usage() {
    for (;;) {
      const text = await this.page.locator("#usage-report:not(:empty), #usage-problem:not(:empty)").first().innerText();
      if (!text.includes("does not take this key yet")) return text;
      await this.page.locator("#refresh-usage:not([aria-disabled])").click();
    }
  }
}
