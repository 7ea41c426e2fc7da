// Who the buyer is: the account of a connected wallet, or one that they name.

import { byId, make, setText } from "../dom.js";
import { findWallets, reasonOf } from "./wallet.js";

/** @import { Provider } from "../service.js" */
/** @import { Wallet } from "./wallet.js" */

/** @typedef {{ account: string, wallet?: Wallet }} Buyer */

/**
 * Shows the choice of wallets, and reports each change of buyer.
 * @param {Provider} provider
 * @param {(buyer: Buyer | undefined, isNew: boolean) => void} onChange A buyer is not new if an earlier page connected them.
 */
export async function askForBuyer(provider, onChange) {
  const state = byId("wallets-state");
  /** @type {Buyer | undefined} */
  let current;

  /** @param {Buyer | undefined} buyer */
  function change(buyer, isNew = true) {
    current = buyer;
    byId("connect").hidden = buyer !== undefined;
    byId("connected").hidden = buyer === undefined;
    setText(byId("wallet-name"), buyer?.wallet?.name ?? "No wallet");
    setText(byId("account-name"), buyer?.account ?? "");
    if (buyer && isNew) byId("account-name").focus({ preventScroll: true });
    onChange(buyer, isNew);
  }

  /** @param {{ name: string, icon: string, connect: () => Promise<Wallet> }} choice */
  function walletButton({ name, icon, connect }) {
    const button = make("button", { type: "button" }, make("img", { src: icon, alt: "", width: 32, height: 32 }), name);
    button.addEventListener("click", async () => {
      setText(state, `Waiting for ${name}…`);
      try {
        const wallet = await connect();
        setText(state, "");
        change({ account: wallet.account, wallet });
      } catch (thrown) {
        setText(state, `The wallet did not connect (${reasonOf(thrown)}). Try again, or choose another.`);
      }
    });
    return make("li", {}, button);
  }

  byId("disconnect").addEventListener("click", () => {
    current?.wallet?.disconnect();
    change(undefined);
  });
  byId("named-account").addEventListener("submit", (event) => {
    event.preventDefault();
    const account = byId("account", HTMLInputElement).value.trim().toLowerCase();
    if (account) change({ account });
  });
  byId("connect").hidden = false;

  const { choices, restore } = await findWallets(provider);
  byId("wallets").replaceChildren(...choices.map(walletButton));
  const none = provider.network === "custom" ? "No wallet is available on this shop’s network." : "The list of wallets did not load. Reload the page to try again.";
  setText(state, choices.length === 0 ? none : "");
  if (choices.length === 0) byId("no-wallet", HTMLDetailsElement).open = true;
  const wallet = await restore();
  if (wallet && !current) change({ account: wallet.account, wallet }, false);
}
