// One person at the pages: what they can do, and a record of all that their browser sent.

import { readFile } from "node:fs/promises";
import { join } from "node:path";

/** A popup's first request comes before its page exists. */
const pageOf = (request) => (request.isNavigationRequest() ? request.url() : request.frame().page().url());

export class Visitor {
  /** Every request, as `{ url, headers, body, from }`, where `from` is the URL of the page that sent it. */
  requests = [];
  /** Script errors and violations of the content security policy. */
  faults = [];
  /** All that was ever put in local or session storage. */
  stored = [];
  /** The key files that were saved. */
  keys = [];

  static async create(browser, demo, options = {}) {
    const visitor = new Visitor();
    const context = await browser.newContext({ baseURL: demo.origin, locale: "en-US", ...options });
    context.on("request", (request) => {
      visitor.requests.push({ url: request.url(), headers: request.headers(), body: request.postData() ?? "", from: pageOf(request) });
    });
    context.on("weberror", (error) => visitor.faults.push(error.error().message));
    await context.exposeFunction("reportViolation", (directive) => visitor.faults.push(directive));
    await context.exposeFunction("reportStored", (text) => visitor.stored.push(text));
    await context.addInitScript(() => {
      const { setItem } = Storage.prototype;
      Storage.prototype.setItem = function (name, value) {
        window.reportStored(`${name}=${value}`);
        setItem.call(this, name, value);
      };
      addEventListener("securitypolicyviolation", (event) => window.reportViolation(event.effectiveDirective));
    });
    return Object.assign(visitor, { demo, page: await context.newPage() });
  }

  /** Opens a form, and waits until it has its defaults and its price. */
  async open(profile) {
    await this.page.goto(`/${profile}`);
    await this.page.locator("#sign:enabled").waitFor();
    await this.price();
  }

  /** Opens an operator's form and fills in the least that it needs. */
  async begin(profile) {
    await this.open(profile);
    await this.field("NEAR account").fill("alice.test.near");
    if (profile === "root") await this.field("OpenAPI URL").fill("https://root.example/api-docs");
    await this.field("Subject URL").fill(`https://${profile}.example/subject`);
    await this.field("Operator’s secret").fill(this.demo.secrets[profile]);
  }

  field(label) {
    return this.page.getByLabel(label, { exact: true });
  }

  button(name) {
    return this.page.getByRole("button", { name, exact: true });
  }

  /** The error that a screen reader would read with this field, once there is one. */
  async errorOf(label) {
    const described = await this.field(label).and(this.page.locator("[aria-invalid=true]")).getAttribute("aria-describedby");
    return this.page.locator(`#${described.split(" ")[0]}`).innerText();
  }

  /** The price, once it is that of the form as it stands. */
  price() {
    return this.page.locator("#quote:not([aria-busy]) #price").innerText();
  }

  /** The value beside a term of the ticket or the token page. */
  fact(term) {
    return this.page.locator(`dt:text-is("${term}") + dd`).innerText();
  }

  /** Resolves once the page shows this value beside `term`. */
  sees(term, value) {
    return this.page.locator(`dt:text-is("${term}") + dd`).getByText(value).waitFor();
  }

  /** The text of the command under this title. */
  command(title) {
    return this.page.getByRole("group", { name: title, exact: true }).locator("pre").innerText();
  }

  /** Runs `action`, keeps the file that it downloads under its own name, and returns its JSON. */
  async download(action) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), action()]);
    const path = join(this.demo.folder, download.suggestedFilename());
    await download.saveAs(path);
    const saved = JSON.parse(await readFile(path, "utf8"));
    if (saved.private_key) this.keys.push(saved);
    return saved;
  }

  /** Has an operator's order signed and saves its key, which it returns. */
  async order() {
    await this.button("Create the order").click();
    return this.download(() => this.button("Save the key").click());
  }

  saveOrder() {
    return this.download(() => this.button("Download the order").click());
  }

  async mint() {
    await this.button("Mint the token").click();
    await this.page.locator("#minted:not(:empty)").waitFor();
  }

  /** Changes the JSON that the service answers at `path`, to stand for a provider that the demo is not. */
  alter(path, change) {
    return this.page.route(path, async (route) => {
      const response = await route.fetch();
      const json = await response.json();
      change(json);
      await route.fulfill({ response, json });
    });
  }

  /** Has the client form offer these routes, as `{ path: grant }`. */
  offer(methods) {
    return this.alter("/api/forms/client", ({ defaults }) => {
      defaults.permissioned_routes = JSON.stringify({ entities: { name: "thing", methods } });
    });
  }

  sentTo(path) {
    return this.requests.filter(({ url }) => new URL(url).pathname === path);
  }
}
