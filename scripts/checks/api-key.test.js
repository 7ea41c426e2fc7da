// The published steps for an API key give the published vectors, with none of the project's code.

import assert from "node:assert/strict";
import { createPrivateKey, sign } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

const { vectors } = JSON.parse(readFileSync(join(import.meta.dirname, "../../docs/api-key-vectors.json"), "utf8"));
const BASE32 = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const BASE62 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const PKCS8_PREFIX = "302e020100300506032b657004220420";

/** @type {(number: bigint | number, bytes: number) => string} */
const hex = (number, bytes) => number.toString(16).padStart(2 * bytes, "0");
/** @type {(bytes: Buffer) => number} A gzip file ends in the CRC-32 of its content, and then its length. */
const crc32 = (bytes) => gzipSync(bytes).subarray(-8).readUInt32LE();

test("the vectors follow from the documented steps", () => {
  assert.ok(vectors.length > 0);
  for (const { seed, token_id: id, expires_at: end, contract, server_id: server, holder, message, api_key: apiKey } of vectors) {
    assert.equal(message, `rodit-api-key-v1:${[id, end, contract, server, holder].join("\n")}`);
    const key = createPrivateKey({ key: Buffer.from(PKCS8_PREFIX + seed, "hex"), format: "der", type: "pkcs8" });
    const idNumber = [...id].reduce((number, digit) => number * 32n + BigInt(BASE32.indexOf(digit)), 0n);
    const body = `01${hex(idNumber, 16)}${hex(end, 4)}${sign(null, Buffer.from(message), key).toString("hex")}`;
    const number = BigInt(`0x${body}${hex(crc32(Buffer.from(body, "hex")), 4)}`);
    const digits = Array.from({ length: 120 }, (_, place) => BASE62[Number((number / 62n ** BigInt(119 - place)) % 62n)]);
    assert.equal(apiKey, `rodit_${digits.join("")}`);
  }
});
