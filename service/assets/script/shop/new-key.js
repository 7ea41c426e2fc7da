// Gives this tab's purchase a key, or sees that its key still opens. As a rule the browser keeps it, and the buyer never sees this page.

import { byId, saveJson, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { keyFileName, keyFileOf, newSecret, publicKeyFault, whyNoKey } from "../key.js";
import { urlOf } from "../service.js";
import { checkout, keyring, purchases, reloadWhenRestored } from "./browser.js";
import { needsKey } from "./purchases.js";

/** @import { Purchase } from "./purchases.js" */

const pay = () => location.replace(urlOf("checkout/pay"));

reloadWhenRestored();
start().catch(showProblem);

async function start() {
  const purchase = purchases.current;
  if (!purchase) return location.replace(urlOf(""));
  const wantsOwnKey = location.search === "?own" && purchase.action !== "renew";
  if (!needsKey(purchase) && !wantsOwnKey) return pay();
  const noKey = await whyNoKey();
  if (!noKey && !wantsOwnKey) {
    // The lock comes only once the browser has sent its cookie back, and so shown that it keeps it.
    if (!keyring.canKeep && location.search !== "?again") return location.replace("?again");
    if (await checkout.checkKey(purchase, keyring)) return pay();
    if (keyring.canKeep) return useKey(purchase, await keyring.makeKey(), { keyIsKept: true });
    await offerDownload(purchase);
  }
  acceptOwnKey(purchase);
  setText(byId("problem"), noKey && `${noKey} Make the key with “rodit keygen”, and give its public half below.`);
  setText(byId("for"), purchase.title);
  byId("key").hidden = false;
}

/**
 * An order names its key, so a purchase with another key is another purchase.
 * @param {Purchase} purchase
 * @param {string} publicKey
 * @param {Pick<Purchase, "keyFile" | "keyIsKept">} [where] Where the secret half is, unless the buyer brought it.
 */
function useKey(purchase, publicKey, { keyFile, keyIsKept } = {}) {
  purchases.begin({ ...purchase, publicKey, keyFile, keyIsKept, keyIsChecked: true });
  pay();
}

/** @param {Purchase} purchase */
async function offerDownload(purchase) {
  const file = keyFileOf(await newSecret());
  const name = keyFileName(file.public_key);
  setText(byId("key-name"), name);
  byId("save-key").addEventListener("click", () => {
    saveJson(name, file);
    byId("save-key").classList.remove("primary");
    byId("continue").hidden = false;
    byId("continue").focus();
  });
  byId("continue").addEventListener("click", () => useKey(purchase, file.public_key, { keyFile: name }));
  byId("new-key").hidden = false;
}

/** @param {Purchase} purchase */
function acceptOwnKey(purchase) {
  const input = byId("public_key", HTMLInputElement);
  byId("own-key-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const publicKey = input.value.trim();
    const fault = publicKey === purchase.oldKey ? "This is the token’s present key, so nothing would change. Give a new one." : publicKeyFault(publicKey);
    if (!fault) return useKey(purchase, publicKey);
    setText(byId("public_key-error"), fault);
    input.ariaInvalid = "true";
  });
}
