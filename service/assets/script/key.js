// A token's key, made in the browser and written in NEAR's form.

/**
 * A key file: NEAR's form, and the same key as OAuth libraries and OpenSSL read it.
 * @typedef {{ public_key: string, private_key: string, jwk: JsonWebKey, pem: string }} KeyPair
 */

const ALPHABET = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const LONGEST_PUBLIC_KEY = "ed25519:".length + 44;

/** @returns {Promise<KeyPair>} */
export async function newKey() {
  const made = await crypto.subtle.generateKey("Ed25519", true, ["sign", "verify"]);
  const { d, x } = await crypto.subtle.exportKey("jwk", made.privateKey);
  if (!d || !x) throw new Error("The browser did not export the key.");
  const [seed, point] = [fromBase64Url(d), fromBase64Url(x)];
  const pkcs8 = new Uint8Array(await crypto.subtle.exportKey("pkcs8", made.privateKey));
  return {
    public_key: `ed25519:${base58(point)}`,
    private_key: `ed25519:${base58([...seed, ...point])}`,
    jwk: { kty: "OKP", crv: "Ed25519", x, d },
    pem: `-----BEGIN PRIVATE KEY-----\n${btoa(String.fromCharCode(...pkcs8))}\n-----END PRIVATE KEY-----\n`,
  };
}

/** Why this browser cannot make a key here, or "" if it can. */
export async function whyNoKey() {
  if (!isSecureContext) {
    return "This page is not on HTTPS, so the browser will not make a key, and others on the network can read what you send.";
  }
  return newKey().then(
    () => "",
    () => "This browser cannot make Ed25519 keys.",
  );
}

/**
 * Whether text given as a public key is long enough to hold a secret one. The service would refuse
 * it too, but only after it had been sent.
 * @param {string} text
 */
export function mayBeSecret(text) {
  return text.trim().length > LONGEST_PUBLIC_KEY;
}

/** @param {string} text */
export const isPublicKey = (text) => /^ed25519:[1-9A-HJ-NP-Za-km-z]{32,44}$/.test(text) && fromBase58(text.slice("ed25519:".length)).length === 32;

/** @param {number[]} bytes */
export function base58(bytes) {
  let digits = "";
  for (let rest = bytes.reduce((sum, byte) => sum * 256n + BigInt(byte), 0n); rest > 0n; rest /= 58n) {
    digits = ALPHABET.charAt(Number(rest % 58n)) + digits;
  }
  const leadingZeros = [...bytes, 1].findIndex((byte) => byte !== 0);
  return "1".repeat(leadingZeros) + digits;
}

/** @param {string} digits Only characters of the alphabet. */
export function fromBase58(digits) {
  const bytes = [];
  for (let rest = [...digits].reduce((sum, digit) => sum * 58n + BigInt(ALPHABET.indexOf(digit)), 0n); rest > 0n; rest /= 256n) {
    bytes.unshift(Number(rest % 256n));
  }
  const leadingZeros = `${digits}2`.search(/[^1]/);
  return [...new Uint8Array(leadingZeros), ...bytes];
}

/** @param {Iterable<number>} bytes */
export function toBase64Url(bytes) {
  return btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** @param {string} text */
function fromBase64Url(text) {
  return Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0));
}
