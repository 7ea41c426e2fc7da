// A token's key, made in the browser. Both halves are written in NEAR's form.

const PREFIX = "ed25519:";
const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const LONGEST_PUBLIC_KEY = PREFIX.length + 44;
/** What comes before an Ed25519 seed in PKCS #8. */
const PKCS8_PREFIX = [48, 46, 2, 1, 0, 48, 5, 6, 3, 43, 101, 112, 4, 34, 4, 32];

/** A public key is half as long, so this finds the secret in a key file under any member's name. */
export const SECRET = /ed25519:[1-9A-HJ-NP-Za-km-z]{64,88}/;

export async function newSecret() {
  const made = await crypto.subtle.generateKey("Ed25519", true, ["sign", "verify"]);
  const { d, x } = await crypto.subtle.exportKey("jwk", made.privateKey);
  if (!d || !x) throw new Error("The browser did not export the key.");
  return PREFIX + base58([...fromBase64Url(d), ...fromBase64Url(x)]);
}

/**
 * A key file: NEAR's form, and the same key as OAuth libraries and OpenSSL read it.
 * @param {string} secret
 */
export function keyFileOf(secret) {
  const bytes = fromBase58(secret.slice(PREFIX.length));
  const [seed, point] = [bytes.slice(0, 32), bytes.slice(32)];
  return {
    public_key: PREFIX + base58(point),
    private_key: secret,
    jwk: { kty: "OKP", crv: "Ed25519", x: toBase64Url(point), d: toBase64Url(seed) },
    pem: `-----BEGIN PRIVATE KEY-----\n${btoa(String.fromCharCode(...PKCS8_PREFIX, ...seed))}\n-----END PRIVATE KEY-----\n`,
  };
}

/**
 * The name follows from the key and not from a token's id, so two keys never share one.
 * @param {string} publicKey
 */
export const keyFileName = (publicKey) => `rodit-${publicKey.slice(PREFIX.length, PREFIX.length + 8)}.key.json`;

/**
 * @param {string} secret
 * @param {string} message
 */
export async function signWith(secret, message) {
  const key = await crypto.subtle.importKey("jwk", keyFileOf(secret).jwk, "Ed25519", false, ["sign"]);
  return [...new Uint8Array(await crypto.subtle.sign("Ed25519", key, new TextEncoder().encode(message)))];
}

/**
 * @param {string} publicKey
 * @param {string} message
 * @param {number[]} signature
 */
export async function verify(publicKey, message, signature) {
  const key = await crypto.subtle.importKey("raw", new Uint8Array(fromBase58(publicKey.slice(PREFIX.length))), "Ed25519", false, ["verify"]);
  return crypto.subtle.verify("Ed25519", key, new Uint8Array(signature), new TextEncoder().encode(message));
}

/** Why this browser cannot make a key here, or "" if it can. */
export async function whyNoKey() {
  if (!isSecureContext) {
    return "This page is not on HTTPS, so the browser will not make a key, and others on the network can read what you send.";
  }
  return newSecret().then(
    () => "",
    () => "This browser cannot make Ed25519 keys.",
  );
}

/**
 * What is wrong with text that was given as a public key, or "". The service would refuse a secret
 * one too, but only after it had been sent.
 * @param {string} text
 */
export function publicKeyFault(text) {
  if (text.length > LONGEST_PUBLIC_KEY) return "This is too long for a public key and may be a secret one, so it was neither sent nor kept.";
  const isKey = /^ed25519:[1-9A-HJ-NP-Za-km-z]{32,44}$/.test(text) && fromBase58(text.slice(PREFIX.length)).length === 32;
  return isKey ? "" : "A public key is “ed25519:” and about 44 letters and digits.";
}

/**
 * @param {number[]} bytes A big-endian number.
 * @param {string} alphabet
 */
export function toDigits(bytes, alphabet) {
  const base = BigInt(alphabet.length);
  let digits = "";
  for (let rest = bytes.reduce((sum, byte) => sum * 256n + BigInt(byte), 0n); rest > 0n; rest /= base) {
    digits = alphabet.charAt(Number(rest % base)) + digits;
  }
  return digits;
}

/**
 * @param {string} digits Only characters of the alphabet.
 * @param {string} alphabet
 * @param {number} [length] Zeros in front make up this many bytes.
 */
export function fromDigits(digits, alphabet, length = 0) {
  const base = BigInt(alphabet.length);
  const bytes = [];
  for (let rest = [...digits].reduce((sum, digit) => sum * base + BigInt(alphabet.indexOf(digit)), 0n); rest > 0n || bytes.length < length; rest /= 256n) {
    bytes.unshift(Number(rest % 256n));
  }
  return bytes;
}

/** @param {number[]} bytes */
export const base58 = (bytes) => "1".repeat([...bytes, 1].findIndex((byte) => byte !== 0)) + toDigits(bytes, BASE58);

/** @param {string} digits */
export const fromBase58 = (digits) => [...new Uint8Array(`${digits}2`.search(/[^1]/)), ...fromDigits(digits, BASE58)];

/** @param {Iterable<number>} bytes */
export function toBase64Url(bytes) {
  return btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** @param {string} text */
export function fromBase64Url(text) {
  return Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0));
}
