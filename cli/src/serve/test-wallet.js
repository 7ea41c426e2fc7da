// The local chain's wallet. The connector runs it in its sandboxed frame, as it runs a real wallet's script.
// It signs one function call at a time, with a key that anybody can read from its manifest.
//
// It asks of a page all that real wallets do, so that it hides no fault that they would meet.

/**
 * @typedef {object} Selector What the connector offers a wallet's script.
 * @property {(wallet: object) => void} ready
 * @property {{showIframe(): Promise<void>}} ui
 * @property {{get(key: string): Promise<string | null>, set(key: string, value: string): Promise<void>, remove(key: string): Promise<void>}} storage
 */
/** @typedef {{rpc: string, seed: number[], public_key: string, accounts: string[]}} Demo */
/** @typedef {{methodName: string, args: object, gas: string, deposit: string}} Call */

/** @type {Selector} */
const selector = Reflect.get(window, "selector");
const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
/** What comes before an Ed25519 seed in PKCS #8. */
const PKCS8_PREFIX = [48, 46, 2, 1, 0, 48, 5, 6, 3, 43, 101, 112, 4, 34, 4, 32];
const [ED25519, FUNCTION_CALL] = [0, 2];
/** A call's own fees are prepaid beside its gas, and both at ten times the usual price. */
const CALL_GAS = 9n * 10n ** 11n;
const GAS_PURCHASE_PRICE = 10n ** 9n;
const STYLE = `
  body { padding: 24px !important; line-height: 1.5; overflow-wrap: anywhere; }
  h1 { margin: 0; font-size: 22px; }
  mark { display: block; margin: 12px 0; padding: 10px 14px; border-radius: 10px; background: #f0c574; font-size: 14px; }
  button { display: block; width: 100%; margin-top: 10px; padding: 13px; border: 0; border-radius: 10px; background: #fff; color: #000; font-size: 16px; cursor: pointer; }
  button:last-child { background: none; color: #fff; box-shadow: inset 0 0 0 1px #888; }`;

/** @type {<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, text: string) => HTMLElementTagNameMap[Tag]} */
const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

/**
 * The connector gives the wallet its manifest once it is ready.
 * @returns {Demo}
 */
const demo = () => Reflect.get(wallet, "manifest").demo;

/**
 * Resolves to the chosen label, and fails as a real wallet does if the user refuses.
 * @param {string} question
 * @param {string[]} labels
 * @returns {Promise<string>}
 */
async function ask(question, labels) {
  const buttons = [...labels, "Reject"].map((label) => element("button", label));
  const warning = element("mark", "For testing only. It pays with play money on a local chain.");
  // MyNearWallet names the app by its referrer.
  const app = document.referrer ? new URL(document.referrer).host : "Unknown App";
  document.body.append(element("style", STYLE), element("h1", "Test wallet"), warning, element("p", `${app} asks: ${question}`), ...buttons);
  // HOT Wallet's buttons on a phone are attributes.
  for (const button of buttons) button.setAttribute("onclick", "window.choose(this)");
  /** @type {Promise<HTMLButtonElement>} */
  const choice = new Promise((resolve) => Reflect.set(window, "choose", resolve));
  await selector.ui.showIframe();
  const chosen = await choice;
  for (const button of buttons) button.disabled = true;
  if (chosen === buttons.at(-1)) throw new Error("User rejected");
  return chosen.textContent;
}

/**
 * @param {string} method
 * @param {object} params
 */
async function rpc(method, params) {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const response = await fetch(demo().rpc, { method: "POST", headers: { "content-type": "application/json" }, body });
  const { result, error } = await response.json();
  if (error || result.error) throw new Error(JSON.stringify(error?.data ?? error ?? result.error));
  return result;
}

// Borsh, as far as one function call needs it.
/** @type {(value: number | bigint | string, size: number) => number[]} */
const integer = (value, size) => Array.from({ length: size }, (_, at) => Number((BigInt(value) >> BigInt(8 * at)) & 255n));
/** @param {Uint8Array} list */
const bytes = (list) => [...integer(list.length, 4), ...list];
/** @param {string} text */
const string = (text) => bytes(new TextEncoder().encode(text));
/** @param {string} digits */
const hash = (digits) => integer([...digits].reduce((sum, digit) => sum * 58n + BigInt(BASE58.indexOf(digit)), 0n), 32).toReversed();

/**
 * @param {string} signer
 * @param {string} receiver
 * @param {Call} call
 */
async function send(signer, receiver, { methodName, args, gas, deposit }) {
  const { seed, public_key: publicKey } = demo();
  const access = await rpc("query", { request_type: "view_access_key", finality: "final", account_id: signer, public_key: publicKey });
  const head = [string(signer), ED25519, hash(publicKey.replace("ed25519:", "")), integer(access.nonce + 1, 8), string(receiver), hash(access.block_hash)];
  const actions = [integer(1, 4), FUNCTION_CALL, string(methodName), string(JSON.stringify(args)), integer(gas, 8), integer(deposit, 16)];
  const transaction = new Uint8Array([...head, ...actions].flat());
  const key = await crypto.subtle.importKey("pkcs8", new Uint8Array([...PKCS8_PREFIX, ...seed]), "Ed25519", false, ["sign"]);
  const signature = new Uint8Array(await crypto.subtle.sign("Ed25519", key, await crypto.subtle.digest("SHA-256", transaction)));
  const signed = Array.from([...transaction, ED25519, ...signature], (byte) => String.fromCharCode(byte)).join("");
  return rpc("send_tx", { signed_tx_base64: btoa(signed), wait_until: "FINAL" });
}

const wallet = {
  async signIn() {
    const accountId = await ask("Choose an account to connect.", demo().accounts);
    await selector.storage.set("account", accountId);
    return [{ accountId }];
  },
  signOut: () => selector.storage.remove("account"),
  async getAccounts() {
    const accountId = await selector.storage.get("account");
    return accountId ? [{ accountId }] : [];
  },
  /** @param {{signerId: string, receiverId: string, actions: [{params: Call}]}} transaction */
  async signAndSendTransaction({ signerId, receiverId, actions: [{ params }] }) {
    const most = BigInt(params.deposit) + (BigInt(params.gas) + CALL_GAS) * GAS_PURCHASE_PRICE;
    const near = (Number(most) / 1e24).toLocaleString("en", { maximumFractionDigits: 5 });
    await ask(`Spend at most ${near} NEAR of ${signerId} to call ${params.methodName} on ${receiverId}?`, ["Approve"]);
    return send(signerId, receiverId, params);
  },
};

selector.ready(wallet);
