import assert from "node:assert/strict";
import { test } from "node:test";
import { judge, outcome } from "./may-fail.js";

const PASSED = outcome("sdk", "test a::b ... ok\n\ntest result: ok. 2 passed; 0 failed; 0 ignored\n\n");
const FAILED = outcome("sdk", "\nfailures:\n    a::b\n\ntest result: FAILED. 1 passed; 1 failed; 0 ignored\n\n");
const LIST = "# A comment.\n\nsdk a::b\n  addition: it counts the methods.\n";

test("the tests that fail must be exactly those listed", () => {
  assert.deepEqual(judge([PASSED], ""), []);
  assert.deepEqual(judge([FAILED], LIST), []);
  assert.deepEqual(judge([FAILED], ""), ["failed: sdk a::b"]);
  assert.deepEqual(judge([PASSED], LIST), ["listed, but did not fail: sdk a::b"]);
});

test("only the three kinds of reason excuse a test", () => {
  const faults = judge([FAILED], LIST.replace("addition", "flaky"));
  assert.deepEqual([faults[0], faults.at(-1)], ["not a test with a valid reason: sdk a::b", "failed: sdk a::b"]);
});

test("a run of no tests fails, and so does a crash", () => {
  assert.deepEqual(judge([], ""), ["no tests were built"]);
  for (const stdout of ["\ntest result: ok. 0 passed; 0 failed; 0 ignored\n", "test a::b ... ok\n"]) {
    assert.deepEqual(judge([outcome("sdk", stdout)], ""), ["passed no test, or crashed: sdk"]);
  }
});
