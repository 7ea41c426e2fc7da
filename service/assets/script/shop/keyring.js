// Secrets that this browser keeps, encrypted under a lock which no page with a wallet can get.
// service/src/pages/lock.rs says how.

import { fromBase64Url, keyFileOf, newSecret, toBase64Url } from "../key.js";

/** @import { Store } from "./purchases.js" */

const IV_BYTES = 12;

export class Keyring {
  #storage;
  #lock;

  /**
   * @param {Store} storage
   * @param {string} lock In hex. It is empty in a browser that keeps no cookie, where nothing can be kept.
   */
  constructor(storage, lock) {
    const bytes = Uint8Array.from(lock.match(/../g) ?? [], (digits) => parseInt(digits, 16));
    this.#storage = storage;
    this.#lock = lock && crypto.subtle ? crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]) : undefined;
  }

  get canKeep() {
    return this.#lock !== undefined;
  }

  /** Makes a key and keeps it. Only then does it give the public half. */
  async makeKey() {
    const secret = await newSecret();
    const { public_key: publicKey } = keyFileOf(secret);
    await this.keep(publicKey, secret);
    return publicKey;
  }

  /**
   * @param {string} publicKey
   * @param {string} secret Its secret half, or an API key that this signed.
   */
  async keep(publicKey, secret) {
    if (!this.#lock) throw new Error("This browser cannot keep a key.");
    const iv = crypto.getRandomValues(new Uint8Array(IV_BYTES));
    const sealed = await crypto.subtle.encrypt({ name: "AES-GCM", iv }, await this.#lock, new TextEncoder().encode(secret));
    this.#storage.setItem(placeOf(publicKey), toBase64Url([...iv, ...new Uint8Array(sealed)]));
  }

  /**
   * @param {string} publicKey
   * @returns {Promise<string | undefined>}
   */
  async read(publicKey) {
    const stored = this.#storage.getItem(placeOf(publicKey));
    if (!stored || !this.#lock) return undefined;
    try {
      const bytes = new Uint8Array(fromBase64Url(stored));
      const cipher = { name: "AES-GCM", iv: bytes.slice(0, IV_BYTES) };
      return new TextDecoder().decode(await crypto.subtle.decrypt(cipher, await this.#lock, bytes.slice(IV_BYTES)));
    } catch {
      // It was kept under a lock whose cookie has since been cleared.
      return undefined;
    }
  }

  /** @param {string} publicKey */
  forget(publicKey) {
    this.#storage.removeItem(placeOf(publicKey));
  }
}

/** @param {string} publicKey */
const placeOf = (publicKey) => `rodit-key-${encodeURIComponent(publicKey)}`;
