// contract/abi.json keeps all that each release offered.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { abiBreaks } from "./abi.js";

const REPOSITORY = join(import.meta.dirname, "../..");
const RELEASES = "sandbox-tests/releases";

const read = (path) => JSON.parse(readFileSync(join(REPOSITORY, path), "utf8"));

for (const wasm of readdirSync(join(REPOSITORY, RELEASES)).filter((name) => name.endsWith(".wasm"))) {
  const release = wasm.replace(/\.wasm$/, "");
  test(`the contract offers all that release ${release} did`, () => {
    assert.deepEqual(abiBreaks(read(`${RELEASES}/${release}.abi.json`), read("contract/abi.json")), []);
  });
}

/** What the comparison says after `edit(methods, types)` has changed the first release's ABI. */
function breaksAfter(edit) {
  const released = read(`${RELEASES}/6e5ff12.abi.json`);
  const edited = structuredClone(released);
  const methods = Object.fromEntries(edited.body.functions.map((method) => [method.name, method]));
  edit(methods, edited.body.root_schema.definitions);
  edited.body.functions = Object.values(methods);
  return abiBreaks(released, edited).join("\n");
}

const TEXT = { type: "string" };
const OPTIONAL_TEXT = { type: ["string", "null"] };

test("new methods, optional arguments, members of a reply and descriptions are no break", () => {
  const breaks = breaksAfter((methods, types) => {
    methods.added = { name: "added", kind: "view" };
    methods.nft_burn.params.args.push({ name: "memo", type_schema: OPTIONAL_TEXT });
    methods.nft_token.params.args[0].type_schema = OPTIONAL_TEXT;
    types.ChainToken.properties.added = TEXT;
    types.ChainToken.required.push("added");
    types.TokenId.description = "Other words.";
  });
  assert.equal(breaks, "");
});

for (const [expected, edit] of [
  ["nft_burn is gone", (methods) => delete methods.nft_burn],
  ["nft_token has changed its kind", (methods) => (methods.nft_token.kind = "call")],
  ["nft_burn has changed its modifiers", (methods) => (methods.nft_burn.modifiers = [])],
  ["nft_burn(…).token_id is gone", (methods) => (methods.nft_burn.params.args[0].name = "id")],
  ["(…).why is now required", (methods) => methods.nft_burn.params.args.push({ name: "why", type_schema: TEXT })],
  ["(…).memo can no longer be null", (methods) => (methods.nft_transfer.params.args[3].type_schema = TEXT)],
  ["(…).limit has changed its format", (methods) => (methods.nft_tokens.params.args[1].type_schema.format = "uint8")],
  ["(…).terms.memo is now required", (_, types) => types.Terms.required.push("memo")],
  ["now refuses unknown members", (_, types) => (types.NFTContractMetadata.additionalProperties = false)],
  ["rodit_info has lost its result", (methods) => delete methods.rodit_info.result],
  ["result.tokens[].revoked is gone", (_, types) => delete types.ChainToken.properties.revoked],
  ["result.status may now be missing", (_, types) => (types.TokenChain.required = ["tokens"])],
  ["result.paused can no longer be boolean", (_, types) => (types.ContractInfo.properties.paused = TEXT)],
  ["result.owner_id has a new form", (_, types) => (types.TokenView.properties.owner_id = OPTIONAL_TEXT)],
  ["rodit_quote→result has a new form", (_, types) => types.Quote.oneOf.push(TEXT)],
  ["terms.memo is new, where readers refuse", (_, types) => (types.Terms.properties.memo = OPTIONAL_TEXT)],
]) {
  test(`the comparison reports: ${expected}`, () => {
    const breaks = breaksAfter(edit);
    assert.ok(breaks.includes(expected), breaks);
  });
}
