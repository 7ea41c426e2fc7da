// A token's key, made in the browser and written in NEAR's form.

/** @typedef {{ public_key: string, private_key: string }} KeyPair */

const ALPHABET = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const LONGEST_PUBLIC_KEY = "ed25519:".length + 44;

/** @returns {Promise<KeyPair>} */
export async function newKey() {
  const made = await crypto.subtle.generateKey("Ed25519", true, ["sign", "verify"]);
  const { d, x } = await crypto.subtle.exportKey("jwk", made.privateKey);
  if (!d || !x) throw new Error("The browser did not export the key.");
  const [seed, point] = [fromBase64Url(d), fromBase64Url(x)];
  return { public_key: `ed25519:${base58(point)}`, private_key: `ed25519:${base58([...seed, ...point])}` };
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

/** @param {number[]} bytes */
export function base58(bytes) {
  let digits = "";
  for (let rest = bytes.reduce((sum, byte) => sum * 256n + BigInt(byte), 0n); rest > 0n; rest /= 58n) {
    digits = ALPHABET.charAt(Number(rest % 58n)) + digits;
  }
  const leadingZeros = [...bytes, 1].findIndex((byte) => byte !== 0);
  return "1".repeat(leadingZeros) + digits;
}

/** @param {string} text */
function fromBase64Url(text) {
  return Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0));
}
