// The scripts that only make text, which need no browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { roditCall, roditMint, shell } from "../../assets/script/commands.js";
import { base58, fromBase58 } from "../../assets/script/key.js";
import * as words from "../../assets/script/words.js";
import { demo } from "../fixture.js";

/** The arguments that a shell gives to the command's program. */
async function argumentsOf(command) {
  const printed = await demo.shell(`rodit() { printf '%s\\0' "$@"; }; ${command}`);
  return printed.split("\0").slice(0, -1);
}

test("no word breaks out of a command", async () => {
  const awkward = ["", "a b", "it's", "'", '"', "$(echo x)", "`echo x`", "$HOME", "a;b", "a&b|c", "*", "~", "#", "{a,b}", "a\nb", "\\", "é"];
  assert.deepEqual(await argumentsOf(shell(["rodit", ...awkward])), awkward);
});

test("on a public network, the commands name the contract, the payer and a route to call", async () => {
  const methods = { "DELETE /all": "+0", "/things/{id}": "+0", "GET /it's$(here)": "+0" };
  const order = {
    token_id: "01K",
    terms: { owner_id: "alice.testnet" },
    metadata: { permissioned_routes: JSON.stringify({ entities: { methods } }) },
  };
  const provider = { api_url: "https://api.example", cli_args: ["--network", "testnet", "--contract", "c.testnet"] };
  assert.equal(roditMint(order, provider), "rodit --network testnet --contract c.testnet --account alice.testnet mint 01K.order.json");
  assert.ok((await argumentsOf(roditCall(order, provider, "k.json"))).includes("https://api.example/it's$(here)"));
});

test("amounts and limits are exact", () => {
  assert.equal(words.near("0"), "0 NEAR");
  assert.equal(words.near("1"), "0.000000000000000000000001 NEAR");
  assert.equal(words.near(`10${"0".repeat(24)}`), "10 NEAR");
  assert.equal(words.near(String(2n ** 128n - 1n)), "340282366920938.463463374607431768211455 NEAR");
  assert.equal(words.quota("18446744073709551615", "0"), "18,446,744,073,709,551,615 requests in all");
  assert.equal(words.quota("1", "61"), "1 request per 61 seconds");
  assert.equal(words.quota("0", "60"), "Unlimited");
});

test("scopes and countries are told in words", () => {
  const grants = ["+0", "-60", "5"].map(words.grant);
  assert.deepEqual(grants, ["", "Properties only · 60 per minute", "Entity only · 5 per minute"]);
  assert.equal(words.countries('{"allow":["WLD"],"deny":["AQ"]}'), "Worldwide, except Antarctica");
});

test("base58 keeps the leading zeros that one key in 256 has", () => {
  assert.equal(base58([0, 0, 0x28, 0x7f, 0xb4, 0xcd]), "11233QC4");
  assert.equal(base58([0, 0]), "11");
  assert.deepEqual(fromBase58("11233QC4"), [0, 0, 0x28, 0x7f, 0xb4, 0xcd]);
});

test("days left count today, in UTC", () => {
  const now = Date.parse("2030-01-31T23:59:59Z");
  const left = ["2030-02-01", "2030-01-31", "2030-01-30", "1970-01-01"].map((day) => words.daysLeft(day, now));
  assert.deepEqual(left, ["2 days left", "Ends today", "Ended on 30 Jan 2030", "Never expires"]);
});

test("a refusal loses its field names, but not what it quotes or whom it names", () => {
  assert.equal(words.forBuyers('max_requests is "not_after"; see not_after'), 'The number of requests is "not_after"; see the last day');
  assert.equal(words.forBuyers("my_own.near has 1 NEAR"), "my_own.near has 1 NEAR");
});
