// The key's file: its name, and reading it back to sign with it.

import { fromBase58, toBase64Url } from "../key.js";

const MAX_BYTES = 16_384;
const PREFIX = "ed25519:";

/** @typedef {(message: string) => Promise<string>} Sign Gives a signature in base64url. */

/**
 * The name follows from the public key, so that any page can tell which file a token needs.
 * @param {string} publicKey
 */
export const keyFileName = (publicKey) => `rodit-${publicKey.slice(PREFIX.length, PREFIX.length + 8)}.key.json`;

/**
 * Reads a key file of the shop's or of `rodit keygen`, which must hold the secret half of `publicKey`.
 * @param {File} file
 * @param {string | null} publicKey
 * @returns {Promise<Sign>}
 */
export async function readKeyFile(file, publicKey) {
  // Windows may save a pasted key as UTF-16, which puts a zero byte beside each of its characters.
  const text = file.size <= MAX_BYTES ? (await file.text()).replaceAll("\0", "") : "";
  // A public key is half as long, so this finds the secret under any member's name.
  const [, secret] = /ed25519:([1-9A-HJ-NP-Za-km-z]{64,88})/.exec(text) ?? [];
  if (!secret) throw new Error("This file holds no key. Choose the one that you saved, whose name ends in .key.json.");
  const bytes = fromBase58(secret);
  const [d, x] = [toBase64Url(bytes.slice(0, 32)), toBase64Url(bytes.slice(32))];
  if (!publicKey || x !== toBase64Url(fromBase58(publicKey.slice(PREFIX.length)))) {
    throw new Error("This is not the token’s present key. Choose another file, or replace the key.");
  }
  const key = await crypto.subtle.importKey("jwk", { kty: "OKP", crv: "Ed25519", d, x }, "Ed25519", false, ["sign"]);
  return async (message) => toBase64Url(new Uint8Array(await crypto.subtle.sign("Ed25519", key, new TextEncoder().encode(message))));
}
