// The scripts that only make text.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { roditMint, shell } from "../../assets/script/commands.js";
import { base58, fromBase58 } from "../../assets/script/key.js";
import { curl, firstPath } from "../../assets/script/shop/first-call.js";
import { news } from "../../assets/script/shop/reports.js";
import { readTyped } from "../../assets/script/typed.js";
import * as words from "../../assets/script/words.js";

/** The arguments that a shell gives to the command's program. */
function argumentsOf(command) {
  const printed = execFileSync("sh", ["-c", `${command.split(" ")[0]}() { printf '%s\\0' "$@"; }; ${command}`], { encoding: "utf8" });
  return printed.split("\0").slice(0, -1);
}

test("no word breaks out of a command", () => {
  const awkward = ["", "a b", "it's", "'", '"', "$(echo x)", "`echo x`", "$HOME", "a;b", "a&b|c", "*", "~", "#", "{a,b}", "a\nb", "\\", "é"];
  assert.deepEqual(argumentsOf(shell(["rodit", ...awkward])), awkward);
});

const routes = (...keys) => JSON.stringify({ entities: { methods: Object.fromEntries(keys.map((key) => [key, "+0"])) } });
const pathOf = (...keys) => firstPath({ metadata: { permissioned_routes: routes(...keys) } });
const plan = (name, most, window) => ({ name, max_requests: most, maxrq_window: window, routes: ["/a"] });

test("on a public network, the command names the contract and the payer", () => {
  const order = { token_id: "01K", terms: { owner_id: "alice.testnet" } };
  const provider = { cli_args: ["--network", "testnet", "--contract", "c.testnet"] };
  assert.equal(roditMint(order, provider), "rodit --network testnet --contract c.testnet --account alice.testnet mint 01K.order.json");
});

test("the first call only reads, and runs as it stands", () => {
  assert.equal(pathOf("DELETE /all", "/things/{id}", "GET /things"), "/things");
  assert.equal(pathOf("DELETE /all", "POST /chat", "GET /things/{id}"), "/api/rodit/usage");
  assert.equal(pathOf("/reset", "GET /forecast"), "/forecast");
  assert.equal(pathOf("GET /things/{id}", "/things"), "/things");
  const url = "https://api.example/it's$(here)";
  assert.deepEqual(argumentsOf(curl(url, "rodit_1")), ["-H", "Authorization: Bearer rodit_1", url]);
});

test("a token has a plan's name only if no other plan could have made it", () => {
  const plans = [plan("Five", "5", "0"), plan("Ten", "10", "0"), plan("Week", "7", "60"), plan("Month", "7", "60"), plan("Pro", "9", "60")];
  const nameOf = (most, window, deadline, known = plans) =>
    words.tokenName({ metadata: { max_requests: most, maxrq_window: window, permissioned_routes: routes("/a") }, terms: { deadline } }, known);
  assert.equal(nameOf("10", "0", "1800000000"), "Ten");
  assert.equal(nameOf("10", "0", "01800000000"), "10 requests in all");
  assert.equal(nameOf("7", "60", "1800000000"), "7 requests per minute");
  assert.equal(nameOf("9", "60", "01800000000"), "Pro");
  assert.equal(nameOf("9", "60", "01800000000", []), "9 requests per minute");
});

test("what the pages write can be typed back, and what has two readings is left to be refused", () => {
  const cases = [
    ["max_requests", [" 20,000 ", "20000"], ["1,234,567 requests", "1234567"], ["Unlimited", "0"], [words.requests("0", "0"), "0"]],
    ["max_requests", ...["1,00", "0,500", "1,000.5", "1,0000", "5 days"].map((text) => [text, text])],
    ["maxrq_window", ["per day", "86400"], ["2 hours", "7200"], ["86,400", "86400"]],
    ["jwt_duration", ...["0", "61", "3600", "86400000"].map((seconds) => [words.session(seconds), seconds])],
    ["allowed_cidr", [words.networks("0.0.0.0/0"), "0.0.0.0/0"]],
    ["userselected_dn", ["20,000", "20,000"]],
  ];
  for (const [field, ...pairs] of cases) for (const [typed, sent] of pairs) assert.equal(readTyped(field, typed), sent, `${field}: ${typed}`);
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
  const now = Date.parse("2030-01-31T23:59:59Z") / 1000;
  const left = ["2030-02-01", "2030-01-31", "2030-01-30", "1970-01-01"].map((day) => words.daysLeft(day, now));
  assert.deepEqual(left, ["2 days left", "Ends today", "Ended on 30 Jan 2030", "Never expires"]);
});

test("a refusal loses its field names, but not what it quotes or whom it names", () => {
  assert.equal(words.forBuyers('max_requests is "not_after"; see not_after'), 'The number of requests is "not_after"; see the last day');
  assert.equal(words.forBuyers('sold from 2030-01-31 on, not "2030-01-31"'), 'Sold from 31 Jan 2030 on, not "2030-01-31"');
  assert.equal(words.forBuyers("my_own.near has 1 NEAR"), "my_own.near has 1 NEAR");
});

test("a refusal that is worded for a provider speaks to a holder", () => {
  const ahead = "but the offer's max_days allows 90 days ahead; end by 2027-03-24, and renew later";
  const cases = [
    [`not_after is 2027-04-23, ${ahead}`, /until 24 Mar 2027\. From 24 Jan 2027 on, you can extend to 23 Apr 2027\.$/],
    [`not_after is never, ${ahead}`, /until 24 Mar 2027\.$/],
    ["max_requests is 2000 per 86400 s, but the offer's max_rate is 1000 per 86400 s; ask for fewer requests", /^This shop sells at most 1,000 requests per day/],
    ['plan is "Pro", but the plans are "Starter", "Business"', /^This shop no longer sells “Pro”/],
    ['plan is "Trial", but that is a trial, and a.near is no new customer; choose another plan', /^“Trial” is for new customers, and a\.near is not one/],
    ['plan is "Free", but the token has credit, so a free plan must wait until 2027-01-24; wait, or buy a new token', /paid days left.* from 24 Jan 2027 on/],
  ];
  for (const [refusal, told] of cases) assert.match(words.forBuyers(refusal), told);
});

test("only an active token is said to be ready", () => {
  const ready = ["active", "expired", "revoked", "not_yet_valid"].filter((status) => news({ action: "buy", owner: "a.near" }, status).includes("ready"));
  assert.deepEqual(ready, ["active"]);
});
