// One token of the buyer's: its first call, its usage, its renewals and its key. It can hold the secret
// key, so it loads no wallet.

import { badge, byId, make, setText, showFacts } from "../dom.js";
import { provider as providerReply, showProblem } from "../frame.js";
import { tokenName } from "../routes.js";
import { readChain, readPlans, urlOf } from "../service.js";
import * as words from "../words.js";
import { offerFirstCall } from "./first-call.js";
import { keyFileName, readKeyFile } from "./key-file.js";
import { beginPurchase, readSelection, select, stateOf } from "./purchase.js";
import { offerRenewals } from "./renew.js";
import { showUsage } from "./usage.js";

/** @import { Provider, Token } from "../service.js" */
/** @import { Sign } from "./key-file.js" */

const NEWS = {
  buy: "Done. Your token is on the chain, and ready to use.",
  renew: "Your token is renewed. It keeps its id and its key.",
  key: "Your token has its new key. The old one stops working within a minute.",
};

// A restored page would show the token as it was before a payment.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
start().catch(showProblem);

async function start() {
  const selection = readSelection();
  if (!selection) return location.replace(urlOf("my/tokens"));
  // A token still works while its shop cannot sell.
  const onSale = readPlans().catch(() => ({ plans: [], custom_orders: false, costs: {} }));
  const [provider, { status, tokens }, catalog] = await Promise.all([providerReply, readChain(selection.tokenId), onSale]);
  const [token] = tokens;
  const { token_id: id, metadata } = token;
  const name = tokenName(metadata, catalog.plans);

  select({ ...selection, finished: undefined });
  setText(byId("news"), selection.finished ? NEWS[selection.finished] : "");
  setText(byId("title"), name);
  byId("lede").replaceChildren(badge(status), status === "revoked" ? "" : words.daysLeft(metadata.not_after));
  setText(byId("warning"), warning(status, token));
  showFacts(byId("details"), [
    ["Quota", words.quota(metadata.max_requests, metadata.maxrq_window)],
    ["Valid until", words.lastDay(metadata.not_after)],
    ["Ends", words.end(metadata.not_after)],
    ["Paid in all", words.paid(token)],
    ["Holder", words.holder(token)],
  ]);
  byId("public-page", HTMLAnchorElement).href = urlOf(`token/${id}`);
  showFacts(byId("address"), [
    ["Address", make("code", {}, provider.api_url ?? "")],
    ["Token id", make("code", {}, id)],
  ]);
  let keyFile = selection.hasOwnKey || !token.public_key ? "YOUR_KEY.json" : (selection.keyFile ?? keyFileName(token.public_key));
  offerFirstCall(token, provider, keyFile, selection.hasOwnKey === true);
  // The name above may be a guess, so the first call takes that of the file which the buyer chooses.
  const chosenKey = acceptKeyFile(token, provider, (chosen) => {
    if (chosen === keyFile) return;
    keyFile = chosen;
    offerFirstCall(token, provider, keyFile, selection.hasOwnKey === true);
  });
  const summary = "The token keeps its id, its days and its quota. Its old key stops working.";
  const replaceKey = async () => beginPurchase({ kind: "key", title: `New key for ${name}`, summary, request: {}, token: stateOf(token) });
  byId("replace-key").addEventListener("click", () => replaceKey().catch(showProblem));
  for (const part of ["first-call", "usage", "renew", "replace"]) byId(part).hidden = status === "revoked";
  byId("token").hidden = false;
  if (status !== "revoked") await offerRenewals(token, catalog, chosenKey);
}

/**
 * @param {string} status
 * @param {Token} token
 */
function warning(status, { public_key: key, holder_confirmed: isConfirmed }) {
  if (status === "revoked") return "This token was revoked. It can be neither used nor renewed.";
  if (!key) return "This token has no key, as happens after a transfer. Choose “Replace the key” to give it one.";
  if (status === "expired") return "This token has expired. Renew it, and the same key works again.";
  if (isConfirmed) return "";
  return "The holder’s own account did not submit this token. If you did not order it, a stranger has its key. Replacing the key confirms it as yours.";
}

/**
 * @param {Token} token
 * @param {Provider} provider
 * @param {(fileName: string) => void} onAccepted
 * @returns {() => Sign | undefined} Gives the token's key, once its file has been chosen.
 */
function acceptKeyFile(token, provider, onAccepted) {
  const input = byId("key-file", HTMLInputElement);
  /** @type {Sign | undefined} */
  let sign;
  async function refresh() {
    setText(byId("usage-problem"), "");
    byId("usage-report").replaceChildren();
    const [file] = input.files ?? [];
    if (!file) return;
    sign = await readKeyFile(file, token.public_key);
    onAccepted(file.name);
    setText(byId("renew-problem"), "");
    byId("refresh-usage").hidden = false;
    await showUsage(token, provider, sign);
  }
  const refreshOrExplain = () => refresh().catch((thrown) => showProblem(thrown, "usage-problem"));
  input.addEventListener("change", refreshOrExplain);
  byId("refresh-usage").addEventListener("click", refreshOrExplain);
  return () => sign;
}
