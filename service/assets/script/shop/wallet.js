// The one module that loads the wallet connector. No page that holds a secret key may import it.

/** @import { Provider } from "../service.js" */
/** @import { NearConnector, NearWalletBase } from "@hot-labs/near-connect" */

/** @typedef {{ methodName: string, args: object, gas: string, deposit: string }} Call */

/**
 * @typedef {object} Wallet A connected wallet. Nothing that it says of a payment is believed.
 * @property {string} name
 * @property {string} account
 * @property {(call: Call) => Promise<unknown>} send Asks it to call the provider's contract.
 * @property {() => void} disconnect
 */

const SELECTED = "selected-wallet";

/** Of the connector's settings only the chosen wallet is kept, so no “debug wallet” can be added. */
const storage = {
  /** @type {(name: string) => Promise<string | null>} */
  get: async (name) => (name === SELECTED ? localStorage.getItem(name) : null),
  /** @type {(name: string, value: string) => Promise<void>} */
  set: async (name, value) => localStorage.setItem(name, value),
  /** @type {(name: string) => Promise<void>} */
  remove: async (name) => localStorage.removeItem(name),
};

/**
 * The wallets that can pay this provider.
 * @param {Provider} provider
 * @returns {Promise<{ choices: { name: string, icon: string, connect: () => Promise<Wallet> }[], restore: () => Promise<Wallet | undefined> }>}
 */
export async function findWallets(provider) {
  // A public wallet would send the payment to a public network, where this contract is not.
  if (provider.network === "custom" && !provider.wallets) return { choices: [], restore: async () => undefined };
  const connector = await loadConnector(provider);

  /**
   * @param {NearWalletBase} wallet
   * @returns {Promise<Wallet>}
   */
  async function describe(wallet) {
    const [first] = await wallet.getAccounts({ network: connector.network });
    if (!first?.accountId) throw new Error("The wallet named no account.");
    const account = String(first.accountId);
    return {
      name: wallet.manifest.name,
      account,
      send: (params) =>
        wallet.signAndSendTransaction({ signerId: account, receiverId: provider.contract, actions: [{ type: "FunctionCall", params }] }),
      disconnect() {
        // It is forgotten first, since a wallet may fail to sign out, or never answer.
        localStorage.removeItem(SELECTED);
        wallet.signOut({ network: connector.network }).catch(() => undefined);
      },
    };
  }

  return {
    choices: connector.availableWallets.map(({ manifest: { id, name, icon } }) => ({
      name,
      icon,
      connect: async () => describe(await connector.connect({ walletId: id })),
    })),
    async restore() {
      const id = await storage.get(SELECTED);
      return id ? connector.wallet(id).then(describe).catch(() => undefined) : undefined;
    },
  };
}

/**
 * @param {Provider} provider
 * @returns {Promise<NearConnector>}
 */
async function loadConnector(provider) {
  // The connector writes this page's URL into the wallet's script, and a link must not add to it.
  history.replaceState(null, "", location.pathname);
  /** @type {typeof import("@hot-labs/near-connect")} */
  const library = (await import(new URL("../../vendor/near-connect.js", import.meta.url).href)).default;
  const connector = new library.NearConnector({
    network: provider.network === "mainnet" ? "mainnet" : "testnet",
    manifest: provider.wallets,
    features: { signAndSendTransaction: true },
    autoConnect: false,
    footerBranding: null,
    cspNonce: document.querySelector("script")?.nonce,
    storage,
  });
  await connector.whenManifestLoaded;
  return connector;
}

/**
 * A wallet may throw anything, so only a short piece of text is kept.
 * @param {unknown} thrown
 */
export function reasonOf(thrown) {
  const message = thrown instanceof Object && "message" in thrown ? thrown.message : thrown;
  return typeof message === "string" && message ? `“${message.slice(0, 200)}”` : "no reason given";
}
