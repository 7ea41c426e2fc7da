// A visitor's steps through the shop, with the demo's test wallet.

import { join } from "node:path";

export const BUYER = "buyer.test.near";
export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

export class Buyer {
  constructor(visitor) {
    Object.assign(this, { visitor, page: visitor.page });
  }

  /** A button in the wallet's sandboxed frame. */
  inWallet(name) {
    return this.page.locator(".hot-connector-popup iframe:visible").last().contentFrame().getByRole("button", { name, exact: true });
  }

  /** By keyboard, since a click can miss a frame that is still sliding in. */
  answerWallet(name) {
    return this.inWallet(name).press("Enter");
  }

  /** Chooses a plan and saves its key, which it returns. */
  async choose(plan) {
    await this.page.goto("./");
    await this.visitor.button(`Choose ${plan}`).click();
    return this.saveKey();
  }

  async saveKey() {
    const key = await this.visitor.download(() => this.visitor.button("Download the key").click());
    const file = join(this.visitor.demo.folder, await this.page.locator("#key-name").innerText());
    await this.page.getByRole("link", { name: "I have my key" }).click();
    return { ...key, file };
  }

  async connect(account = BUYER) {
    await this.visitor.button("Test wallet (play money)").click();
    await this.answerWallet(account);
    await this.page.getByRole("heading", { name: account, exact: true }).waitFor();
  }

  async openWallet() {
    await this.page.locator("#pay:not([aria-disabled])").click();
  }

  /** Pays, and resolves to the token's id once its page says so. */
  async pay() {
    await this.openWallet();
    await this.answerWallet("Approve");
    return this.arrive();
  }

  async arrive() {
    await this.page.locator("#news:not(:empty)").waitFor();
    return this.visitor.fact("Token id");
  }

  async buy(plan, account = BUYER) {
    const key = await this.choose(plan);
    await this.connect(account);
    return { ...key, id: await this.pay() };
  }

  async firstCall(language) {
    await this.visitor.button(language).click();
    return this.visitor.command("First call");
  }

  /** Chooses the key's file, and resolves to what the page then says of the token's usage. */
  async usage(file) {
    await this.visitor.field("Key file").setInputFiles(file);
    return this.page.locator("#usage-report:not(:empty), #usage-problem:not(:empty)").first().innerText();
  }
}
