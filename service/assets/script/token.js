// Looking a token up, and the page that shows it.

import { badge, byId, make, setText, showFacts } from "./dom.js";
import { showProblem } from "./frame.js";
import { routeText } from "./routes.js";
import { Problem, readChain, urlOf } from "./service.js";
import * as words from "./words.js";

/** @import { Token } from "./service.js" */

/** @type {Record<string, string>} */
const WARNINGS = {
  revoked: "This token cannot be used: it or an ancestor was revoked, or an ancestor was burned.",
  expired: "This token cannot be used: it or an ancestor is past its last day.",
  not_yet_valid: "This token cannot be used before its first day.",
};

const input = byId("token_id", HTMLInputElement);

/** @param {string} id */
const pageOf = (id) => urlOf(`token/${encodeURIComponent(id)}`);

/** @param {string} text */
const code = (text) => make("code", {}, text);

byId("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  const id = input.value.trim().toUpperCase();
  // A URL drops a segment of dots, and would lead to another page.
  if (/[^.]/.test(id)) location.assign(pageOf(id));
  else refuse("Give a token’s id.");
});

const [, asked] = location.pathname.slice(new URL(urlOf("")).pathname.length).match(/^token\/(.+)/) ?? [];
if (asked) {
  show(asked).catch((thrown) => {
    const problem = Problem.from(thrown);
    // An outage says nothing of the id.
    if (problem.has("TOKEN_NOT_FOUND") || thrown instanceof URIError) refuse(problem.message);
    else showProblem(`The token could not be read just now, so reload the page. ${words.forBuyers(problem.message)}`, "warning");
  });
}

/** @param {string} message */
function refuse(message) {
  setText(byId("lookup-problem"), message);
  input.ariaInvalid = "true";
  input.focus();
}

/** @param {string} segment The id, as the page's URL has it. */
async function show(segment) {
  input.value = decodeURIComponent(segment);
  const { status, tokens } = await readChain(input.value);
  const [token] = tokens;
  const { metadata, terms } = token;
  const routes = words.readRoutes(metadata.permissioned_routes);

  input.value = "";
  document.title = document.title.replace("Look up", `${words.capital(token.profile)} ${token.token_id}`);
  setText(byId("kind"), `${token.profile} token`);
  setText(byId("title"), metadata.userselected_dn || token.owner_id);
  byId("lede").replaceChildren(badge(status), code(token.token_id));
  setText(byId("warning"), WARNINGS[status] ?? "");
  showFacts(byId("limits"), [
    ["Quota", words.quota(metadata.max_requests, metadata.maxrq_window)],
    ["Session", words.session(metadata.jwt_duration)],
    ["Starts", words.day(metadata.not_before)],
    ["Expires", status === "revoked" ? undefined : words.expiry(metadata.not_after)],
    ["Networks", words.networks(metadata.allowed_cidr)],
    ["Countries", words.countries(metadata.allowed_iso3166list)],
    ["Webhooks from", words.networks(metadata.webhook_cidr)],
  ]);
  setText(byId("routes-title"), words.routeCount(routes.length));
  byId("routes").replaceChildren(...routes.map((route) => make("li", { className: "route" }, routeText(route))));
  // The URLs are whatever the issuer or the buyer wrote, so they are not links.
  showFacts(byId("identity"), [
    ["Holder", words.holder(token)],
    ["Key", token.public_key ? code(token.public_key) : "None, so it can neither log in nor issue"],
    ["Paid in all", words.paid(token)],
    [token.earlier_fees ? "Last fee" : "Fee", BigInt(terms.fee) === 0n ? "None" : `${words.near(terms.fee)}, to ${terms.fee_account}`],
    ["OpenAPI", metadata.openapijson_url],
    ["Subject", metadata.subjectuniqueidentifier_url],
    ["Webhook", metadata.webhook_url],
  ]);
  showFacts(byId("stored"), Object.entries(metadata));
  byId("chain").replaceChildren(...tokens.toReversed().map((link) => chainLink(link, link === token)));
  byId("token").hidden = false;
}

/**
 * @param {Token} token
 * @param {boolean} isShown
 */
function chainLink({ token_id: id, profile, owner_id: holder, revoked }, isShown) {
  return make(
    "li",
    { ariaCurrent: isShown ? "true" : null },
    make("h3", { className: "row" }, words.capital(profile), revoked ? badge("revoked") : ""),
    isShown ? code(id) : make("a", { href: pageOf(id) }, code(id)),
    make("span", { className: "hint" }, `Held by ${holder}`),
  );
}
