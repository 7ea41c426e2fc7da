// The first step: make a key and have the buyer save it. Only its public half leaves this page.

import { byId, saveJson, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { isPublicKey, mayBeSecret, newKey, whyNoKey } from "../key.js";
import { urlOf } from "../service.js";
import { keyFileName } from "./key-file.js";
import { readPurchase, updatePurchase } from "./purchase.js";

/** @import { Purchase } from "./purchase.js" */

// A page that the Back button restores would offer a key for an order that has moved on.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
start().catch(showProblem);

async function start() {
  const purchase = readPurchase();
  if (!purchase) return location.replace(urlOf(""));
  // An order names its key, so the key cannot change once a wallet has seen the order.
  if (purchase.order || purchase.kind === "renew") return location.replace(urlOf("checkout/pay"));
  setText(byId("for"), purchase.title);
  acceptOwnKey(purchase);
  const noKey = await whyNoKey();
  if (noKey) {
    setText(byId("problem"), `${noKey} Make the key with “rodit keygen”, and give its public half below.`);
    byId("new-key").hidden = true;
    byId("own-key", HTMLDetailsElement).open = true;
  } else if (purchase.keyFile) {
    showSavedEarlier(purchase);
  } else {
    await offerKey(purchase);
  }
  byId("key").hidden = false;
}

/** @param {Purchase} purchase */
async function offerKey(purchase) {
  const key = await newKey();
  const name = keyFileName(key.public_key);

  /** @param {string} state */
  function record(state) {
    updatePurchase(purchase, { publicKey: key.public_key, keyFile: name });
    setText(byId("key-state"), state);
    byId("save-key").classList.remove("primary");
    byId("continue").hidden = false;
    byId("continue").focus();
  }
  async function download() {
    saveJson(name, key);
    record("Check that it is in your downloads.");
  }
  async function copy() {
    await navigator.clipboard.writeText(JSON.stringify(key, null, 2));
    record("Copied. Paste it into a file of this name, or into your password manager.");
  }

  setText(byId("key-name"), name);
  setText(byId("key-state"), "Not saved yet.");
  byId("save-key").addEventListener("click", () => download().catch(showProblem));
  byId("copy-key").addEventListener("click", () => copy().catch(showProblem));
}

/**
 * After a reload only the file has the key. Nothing is paid yet, so a missing file costs nothing.
 * @param {Purchase} purchase
 */
function showSavedEarlier(purchase) {
  setText(byId("key-name"), purchase.keyFile ?? "");
  setText(byId("key-state"), "You saved this earlier. If you cannot find it, make a new key.");
  byId("save-key").hidden = byId("copy-key").hidden = true;
  byId("another-key").hidden = byId("continue").hidden = false;
  async function startAgain() {
    updatePurchase(purchase, { publicKey: undefined, keyFile: undefined });
    location.reload();
  }
  byId("another-key").addEventListener("click", () => startAgain().catch(showProblem));
}

/** @param {Purchase} purchase */
function acceptOwnKey(purchase) {
  const input = byId("public_key", HTMLInputElement);
  async function accept() {
    const publicKey = input.value.trim();
    if (isPublicKey(publicKey)) {
      updatePurchase(purchase, { publicKey, keyFile: undefined });
      return location.assign(urlOf("checkout/pay"));
    }
    const secret = "This is too long for a public key and may be a secret one, so it was not kept.";
    setText(byId("public_key-error"), mayBeSecret(publicKey) ? secret : "A public key is “ed25519:” and about 44 letters and digits.");
    input.ariaInvalid = "true";
  }
  byId("own-key-form").addEventListener("submit", (event) => {
    event.preventDefault();
    accept().catch(showProblem);
  });
}
