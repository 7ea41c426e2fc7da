// Seeded histories of buyers, through the pages' model of an order. At any step a wallet may reject,
// or answer late or never; a tab may close or be copied; the account may change; the node may be
// dead; the cookies may be cleared; and a month may pass. RODIT_HISTORIES sets how many are run.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Problem } from "../../assets/script/service.js";
import { canResume, Checkout } from "../../assets/script/shop/checkout.js";
import { Keyring } from "../../assets/script/shop/keyring.js";
import { needsKey, Purchases } from "../../assets/script/shop/purchases.js";
import { DAY, outage, PLANS, publicHalf, signatureOf, Storage, World } from "./world.js";

const HISTORIES = Number(process.env.RODIT_HISTORIES ?? 300);
const STEPS = 60;
const ACCOUNTS = ["alice.near", "bob.near"];

/** What the ledger knows a purchase by. */
const effectOf = ({ order, publicKey }) => (order ? signatureOf(order) : publicKey);
const placeOf = ({ id, owner }) => `${id} ${owner}`;

class History {
  world = new World();
  devices = ["1", "2"].map((digit) => {
    const storage = new Storage();
    return { storage, keyring: new Keyring(storage, digit.repeat(64)) };
  });
  tabs = [];
  /** Calls that a wallet still holds, and may send at any time. */
  held = [];
  /** Every order or key that went to a wallet, by its purchase and holder. */
  sent = new Map();
  /** What each purchase was begun for. */
  asked = new Map();
  /** The order that each renewal was begun with. */
  renewals = new Map();
  /** The keys that went to a wallet before their lock was cleared. */
  lost = new Set();
  /** When each purchase last went to a wallet. */
  sentAt = new Map();
  isCalm = false;
  #state;

  constructor(seed, seen) {
    this.#state = seed;
    this.seen = (what) => seen.set(what, (seen.get(what) ?? 0) + 1);
    this.world.interfere = () => {
      if (this.isCalm) return;
      if (this.chance(0.04)) this.sendHeld();
      if (this.chance(0.04)) throw outage();
    };
  }

  /** Mulberry32. */
  random() {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }
  chance = (share) => this.random() < share;
  pick = (list) => list[Math.floor(this.random() * list.length)];

  open(device, session = new Storage()) {
    const tab = { device, session, account: this.pick(ACCOUNTS) };
    this.tabs.push(tab);
    return this.load(tab);
  }

  /** A new page in the tab, which has only what the storage has. */
  load(tab) {
    tab.purchases = new Purchases(tab.device.storage, tab.session, "/");
    tab.checkout = new Checkout(tab.purchases, this.world.service);
    tab.bill = undefined;
    return tab;
  }

  async step() {
    const tab = this.tabs.length === 0 || this.chance(0.05) ? this.open(this.pick(this.devices)) : this.pick(this.tabs);
    const steps = [
      [3, () => this.ask(tab)],
      [3, () => this.showBill(tab)],
      [5, () => this.pay(tab)],
      [2, () => this.showEarlier(tab)],
      [1, () => this.sendHeld()],
      [1, () => this.load(tab)],
      [1, () => (tab.account = this.pick(ACCOUNTS))],
      [1, () => this.tabs.splice(this.tabs.indexOf(tab), 1)],
      [1, () => this.copy(tab)],
      [1, () => this.chance(0.3) && this.clearCookies(tab.device)],
      [1, () => (this.world.time += this.pick([60, 2 * DAY, 31 * DAY]))],
    ];
    this.world.time += this.pick([0, 1]);
    try {
      await this.pick(steps.flatMap(([weight, run]) => Array(weight).fill(run)))();
    } catch (thrown) {
      const isOutage = thrown instanceof Problem && thrown.has("CHAIN_UNAVAILABLE");
      if (!isOutage && !thrown.message.startsWith("Another tab")) throw thrown;
      this.seen(isOutage ? "a dead node" : "a race of tabs");
    }
  }

  /** No page can know of it until it is loaded again. */
  clearCookies(device) {
    for (const { publicKey } of new Purchases(device.storage, new Storage(), "/").all()) this.lost.add(publicKey);
    device.keyring = new Keyring(device.storage, Math.floor(this.random() * 2 ** 32).toString(16).padStart(64, "0"));
    for (const tab of this.tabs) if (tab.device === device) this.load(tab);
  }

  /** The key's page, and the start of the page that pays. */
  async passKeyPage({ purchases, checkout, device }) {
    const purchase = purchases.current;
    if (needsKey(purchase) && !(await checkout.checkKey(purchase, device.keyring))) {
      if (purchase.publicKey) this.seen("a lost key");
      purchases.begin({ ...purchase, publicKey: await device.keyring.makeKey(), keyIsKept: true, keyIsChecked: true });
      this.asked.set(purchases.current.id, this.asked.get(purchase.id));
    }
    assert.ok(!needsKey(purchases.current), "the key's page sends the buyer round again");
    purchases.current = { ...purchases.current, keyIsChecked: undefined };
  }

  async copy(tab) {
    const session = new Storage();
    for (const [name, value] of tab.session.entries) session.setItem(name, value);
    await this.showBill(Object.assign(this.open(tab.device, session), { account: tab.account }));
  }

  async ask(tab) {
    const { purchases, checkout } = this.load(tab);
    const [plan, tokenId] = [this.pick(Object.keys(PLANS)), this.pick([...this.world.tokens.keys()])];
    const action = tokenId ? this.pick(["buy", "renew", "renew", "key"]) : "buy";
    const holder = action === "buy" && this.chance(0.2) ? "carol.near" : undefined;
    if (action === "buy") purchases.begin({ action, title: plan, request: { plan }, holder });
    else await (action === "key" ? checkout.beginNewKey(tokenId) : checkout.beginRenewal(tokenId, { plan }));
    const { id, order } = purchases.current;
    this.asked.set(id, { action, plan, tokenId, holder });
    if (order) this.renewals.set(id, signatureOf(order));
    await this.showBill(tab);
  }

  async showBill(tab) {
    if (!tab.purchases.current) return;
    tab.bill = undefined;
    await this.passKeyPage(tab);
    const purchase = tab.purchases.current;
    const owner = purchase.holder ?? tab.account;
    const step = await tab.checkout.prepare(purchase, owner);
    assert.equal(step.purchase.id, purchase.id, "another order stands in for what was asked");
    if (step.replaced) this.check(step.replaced);
    this.check(step);
    if (step.state === "done" && tab.checkout.isNews(step.purchase)) {
      assert.ok(this.world.time - this.sentAt.get(purchase.id) < DAY, "an old order is told as news");
    }
    if (step.state !== "open") return;
    const { action, plan, tokenId, holder } = this.asked.get(purchase.id);
    const { order, ...bill } = step.purchase;
    assert.deepEqual([bill.action, bill.tokenId, bill.owner], [action, action === "buy" ? order.token_id : tokenId, holder ?? owner]);
    if (order) assert.deepEqual([order.token_id, order.terms.owner_id, order.terms.fee], [bill.tokenId, bill.owner, PLANS[plan].fee]);
    tab.bill = step.purchase;
  }

  async pay(tab) {
    // The page looks again before it opens the wallet, but another tab can act in between.
    if (!tab.bill || this.chance(0.7)) await this.showBill(tab);
    const { bill } = tab;
    if (!bill) return;
    if (bill.publicKey) assert.ok(await tab.device.keyring.read(bill.publicKey), "a key that cannot be read is paid for");
    tab.checkout.commit(bill);
    this.sentAt.set(bill.id, this.world.time);
    this.sent.set(placeOf(bill), new Set(this.sent.get(placeOf(bill))).add(effectOf(bill)));
    const answer = this.pick(["approves", "approves", "rejects", "never returns"]);
    this.seen(`a wallet that ${answer}`);
    if (answer === "approves") this.world.submit(bill);
    if (answer === "never returns") return void this.held.push(bill);
    if (this.chance(0.3)) return void this.load(tab);
    const result = await tab.checkout.result(bill);
    if (result) this.check({ state: "done", purchase: result });
  }

  sendHeld() {
    const [bill] = this.held.splice(Math.floor(this.random() * this.held.length), 1);
    if (bill && this.world.submit(bill)) this.seen("a late payment");
  }

  async showEarlier(tab) {
    const { checkout, purchases } = this.load(tab);
    for (const purchase of checkout.untold()) {
      const isPaidElsewhere = purchases.all().some(({ id, owner, done }) => done && id === purchase.id && owner !== purchase.owner);
      const settled = await checkout.review(purchase);
      if (settled.wentTo) {
        this.seen("a purchase that went to another account");
        this.check({ state: "done", purchase: purchases.find({ id: purchase.id, owner: settled.wentTo }) });
      }
      if (isPaidElsewhere) assert.ok(!canResume(settled), "going on would report another account's order");
      this.check(settled);
      if (settled.state === "closed" || this.chance(0.3)) checkout.markTold(settled);
      if (canResume(settled) && this.chance(0.3)) purchases.resume(purchase);
    }
  }

  /** What the page would say must be what happened. */
  check({ state, purchase, mayBePaid, why }) {
    this.seen(`${purchase.action} ${state}${mayBePaid ? ", perhaps paid" : ""}`);
    const effects = purchase.order || purchase.action === "key" ? [effectOf(purchase)] : [...(this.sent.get(placeOf(purchase)) ?? [])];
    // Two clicks within a second get the very same renewal, which either may have sent.
    const hasLanded = [...effects, this.renewals.get(purchase.id)].some((effect) => this.world.landed.has(effect));
    if (state === "done") assert.ok(hasLanded, "it is said to be done, and is not");
    if (state === "closed") assert.ok(why && (mayBePaid || !hasLanded), "it is said to be unpaid, and was paid");
    const mayReopen = this.world.keyCameBack.has(purchase.tokenId);
    if (state === "closed" && purchase.order && !mayReopen) assert.ok(!this.world.canLand(purchase.order), "it is said to be closed, and can land");
    if (state === "open" && purchase.order) assert.ok(!hasLanded, "it is said to be open, and was paid");
  }

  async end() {
    this.isCalm = true;
    while (this.held.length > 0) this.sendHeld();
    for (const device of this.devices) {
      const { checkout, purchases } = this.open(device);
      for (const purchase of purchases.all()) {
        const settled = await checkout.settle(purchase);
        this.check(settled);
        if (settled.state === "open" && purchase.order) assert.ok(this.world.canLand(purchase.order), "it is said to be open, and cannot land");
        if (purchase.order && signatureOf(this.world.tokens.get(purchase.tokenId) ?? { metadata: {} }) === effectOf(purchase)) assert.equal(settled.state, "done");
      }
    }
    for (const effects of this.sent.values()) {
      assert.ok([...effects].filter((effect) => this.world.landed.has(effect)).length <= 1, "one purchase was paid for twice");
    }
    for (const { public_key: key } of this.world.tokens.values()) {
      const secrets = await Promise.all(this.devices.map(({ keyring }) => keyring.read(key)));
      assert.ok(this.lost.has(key) || secrets.map(publicHalf).includes(key), "a token's key is lost");
    }
  }
}

test(`in ${HISTORIES} histories, the pages say what the chain has, nothing is paid twice and no key is lost`, async (t) => {
  const seen = new Map();
  // Purchases are listed by the time at which they began, which must not depend on this machine's speed.
  let tick = 1e12;
  t.mock.method(Date, "now", () => (tick += 1));
  for (let seed = 1; seed <= HISTORIES; seed += 1) {
    const history = new History(seed, seen);
    try {
      for (let step = 0; step < STEPS; step += 1) await history.step();
      await history.end();
    } catch (cause) {
      throw new Error(`History ${seed}: ${cause.message}`, { cause });
    }
  }
  t.diagnostic([...seen].toSorted().map(([what, times]) => `${what}: ${times}`).join("; "));
  const outcomes = ["buy", "renew", "key"].flatMap((action) => [`${action} done`, `${action} open`]);
  const mishaps = ["buy closed", "renew closed", "renew closed, perhaps paid", "key closed, perhaps paid", "a dead node", "a race of tabs", "a late payment"];
  mishaps.push("a lost key", "a purchase that went to another account");
  assert.deepEqual([...outcomes, ...mishaps].filter((what) => !seen.has(what)), [], "the histories never met these");
});
