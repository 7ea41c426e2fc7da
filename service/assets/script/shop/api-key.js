// A token's API key. docs/api-key-vectors.json holds this to the SDK.

import { fromDigits, toDigits, verify } from "../key.js";

/** @typedef {{ tokenId: string, contract: string, serverId: string, holder: string }} Scope */

const PREFIX = "rodit_";
const VERSION = 1;
const BYTES = 89;
const DIGITS = 120;
const BASE62 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const CROCKFORD = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";

export const API_KEY = /rodit_[0-9A-Za-z]{120}/;

/**
 * @param {Scope} scope
 * @param {(message: string) => Promise<number[]>} sign By the token's key.
 * @param {number} [expiresAt] In Unix seconds, or 0 for never.
 */
export async function makeApiKey(scope, sign, expiresAt = 0) {
  return encode(scope, expiresAt, await sign(messageOf(scope, expiresAt)));
}

/**
 * Whether `publicKey` made `apiKey` for this token and holder.
 * @param {string} apiKey It matches `API_KEY`.
 * @param {Scope} scope
 * @param {string} publicKey
 */
export async function isApiKeyOf(apiKey, scope, publicKey) {
  const bytes = fromDigits(apiKey.slice(PREFIX.length), BASE62, BYTES);
  const expiresAt = bytes.slice(17, 21).reduce((sum, byte) => sum * 256 + byte, 0);
  const signature = bytes.slice(21, 85);
  return encode(scope, expiresAt, signature) === apiKey && verify(publicKey, messageOf(scope, expiresAt), signature);
}

/**
 * @param {Scope} scope
 * @param {number} expiresAt
 */
const messageOf = ({ tokenId, contract, serverId, holder }, expiresAt) => `rodit-api-key-v1:${[tokenId, expiresAt, contract, serverId, holder].join("\n")}`;

/**
 * @param {Scope} scope
 * @param {number} expiresAt
 * @param {number[]} signature
 */
function encode({ tokenId }, expiresAt, signature) {
  const body = [VERSION, ...fromDigits(tokenId, CROCKFORD, 16), ...fourBytes(expiresAt), ...signature];
  return PREFIX + toDigits([...body, ...fourBytes(crc32(body))], BASE62).padStart(DIGITS, "0");
}

/** @param {number} value */
const fourBytes = (value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);

/** @param {number[]} bytes */
function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit += 1) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}
