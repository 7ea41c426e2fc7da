// The root's and the server's pages: from a form to a signed order.

import { byId, make, setText, showFacts } from "../dom.js";
import { standingOf } from "../fate.js";
import { RequestForm, showNoForm } from "../fields.js";
import { provider as providerReply } from "../frame.js";
import { keyFileOf, newSecret, whyNoKey } from "../key.js";
import { offerRoutes, routeText } from "../routes.js";
import * as service from "../service.js";
import { Problem } from "../service.js";
import { showPrice, showTicket } from "../ticket.js";
import * as words from "../words.js";
import { showSteps } from "./steps.js";

/** @import { FieldError, Profile, Token } from "../service.js" */

const profile = /** @type {Profile} */ (byId("request").dataset.profile);

showTicket(profile, {});
start().catch(showNoForm);

async function start() {
  const [provider, { defaults, parent_id: rootId }, noKey] = await Promise.all([providerReply, service.readForm(profile), whyNoKey()]);
  const root = rootId ? (await service.readChain(rootId)).tokens[0] : undefined;
  if (root) showRoot(root);
  const form = new RequestForm(defaults, defaults.permissioned_routes ? offerRoutes(defaults.permissioned_routes) : undefined);
  if (noKey) {
    setText(byId("no-keygen"), `${noKey} Make the key with “rodit keygen”, and give its public half above.`);
    byId("own-key", HTMLDetailsElement).open = true;
  }
  showPrice("0", provider);
  form.onEdit((fields) => showTicket(profile, fields));
  form.onSubmit("Create the order", async (fields) => {
    const secret = byId("secret", HTMLInputElement).value.trim();
    if (noKey && !fields.public_key) throw Problem.ofField("public_key", "Give a public key, since none can be made here.");
    if (!/^[ -~]+$/.test(secret)) throw Problem.ofField("secret", "Give this signer’s secret. It is plain ASCII.");
    const key = fields.public_key ? undefined : keyFileOf(await newSecret());
    const { order } = await service.sign(profile, { ...fields, ...(key && { public_key: key.public_key }) }, secret).catch((thrown) => {
      const { status, message, errors } = Problem.from(thrown);
      throw status === 401 ? Problem.ofField("secret", message) : new Problem({ detail: message, errors: errors.map((error) => withLimit(error, root)) });
    });
    // No key is handed out for an order that the contract refuses. If it cannot say yet, the mint will.
    const standing = await standingOf("nft_mint", order, service).catch(() => undefined);
    if (standing?.state === "closed") throw fields.token_id ? Problem.ofField("token_id", standing.why) : new Error(standing.why);

    showTicket(profile, { ...order.metadata, owner_id: order.terms.owner_id });
    setSigned(true);
    await showSteps({ profile, provider, order, key });
    setSigned(false);
    showTicket(profile, fields);
    byId("owner_id").focus();
  });
}

/** @param {Token} root */
function showRoot({ token_id: id, owner_id: holder, metadata }) {
  const routes = words.readRoutes(metadata.permissioned_routes);
  showFacts(byId("root-facts"), [
    ["Root", make("a", { href: service.urlOf(`token/${id}`), target: "_blank" }, make("code", {}, id))],
    ["Held by", holder],
    ["Root expires", words.expiry(metadata.not_after)],
  ]);
  setText(byId("root-routes-title"), `Its ${words.routeCount(routes.length)}`);
  byId("root-routes").replaceChildren(...routes.map((route) => make("li", { className: "route" }, routeText(route))));
}

/**
 * The contract's refusal of a network or a country does not say which ones the root has.
 * @param {FieldError} error
 * @param {Token} [root]
 */
function withLimit(error, root) {
  if (!root || error.code !== "EXCEEDS_PARENT") return error;
  const { allowed_cidr: networks, webhook_cidr: webhooks, allowed_iso3166list: countries } = root.metadata;
  const allowed = { allowed_cidr: networks, webhook_cidr: webhooks, allowed_iso3166list: countries }[error.field ?? ""];
  return allowed ? { ...error, message: error.message.replace(/other (addresses|countries)$/, () => allowed) } : error;
}

/** @param {boolean} isSigned */
function setSigned(isSigned) {
  byId("request").hidden = byId("sign").hidden = isSigned;
  document.body.classList.toggle("signed", isSigned);
  scrollTo(0, 0);
}
