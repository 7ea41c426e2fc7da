// A released `rodit`, which RODIT_RELEASED_BIN names, with today's contract, service and guard.
// scripts/compat builds it and runs this file.

import assert from "node:assert/strict";
import { appendFileSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { CURRENT, Folder } from "./rodit.js";

assert.ok(process.env.RODIT_RELEASED_BIN, "RODIT_RELEASED_BIN is not set: run scripts/compat");
const RELEASED = resolve(process.env.RODIT_RELEASED_BIN);
const DEV = "dev.test.near";
const QUOTA = { max_requests: 1000, maxrq_window: 86_400 };
const ONE_ROUTE = { entities: { name: "thing", methods: { "/crud/onemethod": "+60" } } };

const flags = (help) => help.match(/(?<=^ +(-\w, )?)--?[\w-]+/gm);
const get = async (origin, path) => (await fetch(origin + path)).json();

const plan = (name, near, requests) =>
  `[[plans]]\nname = "${name}"\nprice = "${near} NEAR"\ndays = 30\nmax_requests = ${requests}\nmaxrq_window = 86400\n`;

async function routes(origin) {
  const { paths } = await get(origin, "/api-docs");
  return Object.entries(paths).flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method} ${path}`));
}

/** Asserts that `current` has every member of `released`, with the same value. It may have more. */
function assertKeeps(current, released, place) {
  if (released === null || typeof released !== "object") return assert.equal(current, released, place);
  if (Array.isArray(released)) assert.equal(current?.length, released.length, place);
  for (const [name, value] of Object.entries(released)) assertKeeps(current?.[name], value, `${place}.${name}`);
}

/** A provider that the release set up, whose contract was then upgraded to today's. */
async function upgradedProvider(t) {
  const folder = new Folder(t);
  const released = (line) => folder.json(RELEASED, line);
  const issue = async () => {
    const quota = `--max-requests ${QUOTA.max_requests} --maxrq-window ${QUOTA.maxrq_window}`;
    return (await released(`issue client --mint ${quota}`)).token_id;
  };
  await released(`init --network ${await folder.serve(CURRENT, "devnet")} --account ${DEV}`);
  for (const line of ["deploy", "issue root --mint", "issue server --mint"]) await released(line);
  const oldClient = await issue();
  await folder.json(CURRENT, "deploy");
  return { folder, released, issue, oldClient };
}

/** Has the Signclient at `origin` sign an order, as the release's manual does, into order.json. */
async function buy(folder, origin, owner) {
  const key = await folder.run(RELEASED, "keygen buyer.json");
  const body = { owner_id: owner, public_key: key, permissioned_routes: JSON.stringify(ONE_ROUTE), ...QUOTA };
  const headers = { "content-type": "application/json" };
  const response = await fetch(`${origin}/api/signclient`, { method: "POST", headers, body: JSON.stringify(body) });
  const reply = await response.json();
  assert.equal(response.status, 200, JSON.stringify(reply));
  writeFileSync(join(folder.path, "order.json"), JSON.stringify(reply.order));
  return reply.order.token_id;
}

test("today's command has every command and flag of the release", async (t) => {
  const folder = new Folder(t);
  const commands = [[]];
  for (const command of commands) {
    const line = [...command, "--help"].join(" ");
    const [before, after] = await Promise.all([folder.run(RELEASED, line), folder.run(CURRENT, line)]);
    assert.deepEqual(flags(before).filter((flag) => !flags(after).includes(flag)), [], `rodit ${line}`);
    const listed = before.match(/^Commands:\n(.+?)\n\n/ms)?.[1].match(/(?<=^ {2})[\w-]+/gm) ?? [];
    commands.push(...listed.filter((name) => name !== "help").map((name) => [...command, name]));
  }
  assert.ok(commands.some((command) => command.join(" ") === "issue client"));
});

test("the release manages old and new tokens on today's contract", async (t) => {
  const { folder, released, issue, oldClient } = await upgradedProvider(t);
  const show = (id) => released(`show ${id}`);
  for (const id of [oldClient, await issue()]) {
    await released(`renew ${id} --max-requests 2000`);
    const key = await folder.run(RELEASED, `keygen ${id}.json`);
    await released(`set-key ${id} --public-key ${key}`);
    const token = { owner_id: DEV, public_key: key, metadata: { max_requests: "2000" } };
    assertKeeps(await show(id), { status: "active", tokens: { 0: token } }, "show");
    for (const line of [`show ${id}`, "list", "owner info", "check orders/server.json"]) {
      assertKeeps(await folder.json(CURRENT, line), await released(line), `rodit ${line}`);
    }
    await released(`revoke ${id}`);
    assert.equal((await show(id)).status, "revoked");
    await released(`burn ${id}`);
  }

  await released(`transfer ${await issue()} test.near`);
  assert.equal((await released("list --owner test.near")).tokens.length, 1);
  await released("owner pause");
  await assert.rejects(issue(), { code: 1, stderr: /"code":"PAUSED"/ });
  await released("owner resume");
  assert.equal((await released("list")).tokens.length, 3);
});

test("today's service runs in the release's folder, and the release mints what it signs", async (t) => {
  const { folder, released, oldClient } = await upgradedProvider(t);
  const start = (binary) => folder.serve(binary, "serve --role signclient");
  const [before, after] = await Promise.all([start(RELEASED), start(CURRENT)]);
  for (const path of ["/healthz", `/api/tokens/${oldClient}`]) {
    assertKeeps(await get(after, path), await get(before, path), path);
  }
  const routesNow = await routes(after);
  assert.deepEqual((await routes(before)).filter((route) => !routesNow.includes(route)), []);

  const id = await buy(folder, after, DEV);
  await released("check order.json");
  await released("mint order.json");
  assert.equal((await released(`show ${id}`)).status, "active");
});

test("the release and today's command each extend and upgrade at the other's shop", async (t) => {
  const { folder, released } = await upgradedProvider(t);
  if (!(await folder.run(RELEASED, "renew --help")).includes("--service")) return t.skip("it has no plans");
  appendFileSync(join(folder.path, "rodit.toml"), `[fees]\naccount = "test.near"\n${plan("Starter", 3, 100)}${plan("Pro", 12, 900)}`);
  for (const [buyer, shop] of [[RELEASED, CURRENT], [CURRENT, RELEASED]]) {
    const origin = await folder.serve(shop, "serve --role signclient");
    const { token_id: id } = await released("issue client --mint --plan Starter");
    for (const name of ["Starter", "Pro"]) await folder.json(buyer, `renew ${id} --service ${origin} --plan ${name}`);
    const [{ metadata, earlier_fees: earlier, terms }] = (await released(`show ${id}`)).tokens;
    assert.deepEqual([metadata.max_requests, BigInt(earlier) + BigInt(terms.fee)], ["900", 24n * 10n ** 24n]);
  }
});

test("the release logs in to today's guard, and reads its refusals", async (t) => {
  const folder = new Folder(t);
  const origin = await folder.serve(CURRENT, "serve --demo");
  const demo = join(folder.path, readdirSync(folder.path).find((name) => name.startsWith("rodit-demo-")));
  const settings = readFileSync(join(demo, "rodit.toml"), "utf8");
  const [contract, account] = ["contract", "account"].map((name) => settings.match(`\n${name} = "(.+)"`)[1]);
  await folder.run(RELEASED, `init --network ${origin}/rpc --contract ${contract} --account ${account}`);

  const id = await buy(folder, origin, account);
  await folder.json(RELEASED, `mint order.json --account-key ${join(demo, `keys/${account}.json`)}`);
  const call = (path) => folder.json(RELEASED, `call ${origin}${path} --token ${id} --key buyer.json`);
  const { status, body } = await call("/crud/onemethod");
  assert.equal(status, 200, body);
  await assert.rejects(call("/crud/anothermethod"), { code: 1, stdout: /ROUTE_NOT_GRANTED/ });
});
