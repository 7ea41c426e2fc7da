// One token of the buyer's. It can hold the secret key, so it loads no wallet.

import { badge, byId, make, onClick, setText, showFacts } from "../dom.js";
import { provider as providerReply, showProblem } from "../frame.js";
import { now, Problem, readChain, readPlans, urlOf } from "../service.js";
import * as words from "../words.js";
import { Access } from "./access.js";
import { checkout, goOn, purchases, reloadWhenRestored, tokenPage } from "./browser.js";
import { showEarlier } from "./earlier.js";
import { offerRenewals } from "./renew.js";
import { news, report } from "./reports.js";

/** @import { Token } from "../service.js" */

reloadWhenRestored();
start().catch(showProblem);

async function start() {
  const asked = new URLSearchParams(location.search).get("id") || purchases.lastToken;
  if (!asked) return location.replace(urlOf("my/tokens"));
  const id = asked.trim().toUpperCase();
  history.replaceState(null, "", tokenPage(id));
  // A token still works while its shop cannot sell.
  const onSale = readPlans().catch((thrown) => Problem.from(thrown));
  // The orders are settled first, so that the token shows all that they are said to have done.
  const justDone = purchases.current?.done && purchases.current.tokenId === id ? purchases.current : undefined;
  const markRead = await showEarlier(checkout.untold().filter((other) => other.tokenId === id && other.id !== justDone?.id), id);
  const [provider, { status, tokens }, catalog] = await Promise.all([providerReply, readChain(id), onSale]);
  const [token] = tokens;
  const { metadata } = token;
  if (token.profile !== "client") return location.replace(urlOf(`token/${id}`));
  const isRevoked = status === "revoked";

  purchases.lastToken = id;
  if (justDone) {
    checkout.markTold({ state: "done", purchase: justDone });
    purchases.current = undefined;
    setText(byId("news"), checkout.isNews(justDone) ? news(justDone, status) : report({ state: "done", purchase: justDone }));
    byId("news").classList.toggle("good", status === "active");
  }
  const name = words.tokenName(token, catalog instanceof Problem ? [] : catalog.plans);
  document.title = document.title.replace("My token", () => name);
  setText(byId("title"), name);
  byId("lede").replaceChildren(badge(status), isRevoked ? "" : words.daysLeft(metadata.not_after, now()));
  setText(byId("warning"), warning(status, token));
  showFacts(byId("details"), [
    ["Token id", make("code", {}, id)],
    ["Holder", words.holder(token)],
    ["API", make("code", {}, provider.api_url ?? "")],
    ["Quota", words.quota(metadata.max_requests, metadata.maxrq_window)],
    [status === "expired" ? "Last day" : "Valid until", isRevoked ? undefined : words.lastDay(metadata.not_after)],
    ["Ends", status === "active" ? words.end(metadata.not_after) : undefined],
    ["Paid in all", words.paid(token)],
  ]);
  byId("public-page", HTMLAnchorElement).href = urlOf(`token/${id}`);
  onClick("replace-key", () => checkout.beginNewKey(id).then(goOn).catch(showProblem));
  for (const part of ["access", "renew", "replace"]) byId(part).hidden = isRevoked;
  byId("token").hidden = false;
  markRead();
  if (isRevoked) return undefined;
  const access = new Access(token, provider, status === "active");
  return Promise.all([access.start(), offerRenewals(token, catalog, () => access.credential)]);
}

/**
 * @param {string} status
 * @param {Token} token
 */
function warning(status, { token_id: id, public_key: key, holder_confirmed: isConfirmed, metadata }) {
  if (status === "revoked") return "This token was revoked. It can be neither used nor renewed.";
  if (!key) return "This token has no key, as happens after a transfer. Choose “Replace the key” to give it one.";
  if (status === "expired") return "This token has expired. Renew it, and the same key works again.";
  if (status === "not_yet_valid") return `This token works from ${words.day(metadata.not_before)}.`;
  const wasOrderedHere = purchases.all().some(({ tokenId, publicKey }) => tokenId === id && publicKey === key);
  if (isConfirmed || wasOrderedHere) return "";
  return "The holder’s own account did not submit this token. If you did not order it, a stranger has its key. Replacing the key confirms it as yours.";
}
