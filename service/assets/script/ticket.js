// The card beside a form: the token as it will be, and its price.

import { byId, setText, showFacts } from "./dom.js";
import * as words from "./words.js";

/** @import { Fields, Profile, Provider } from "./service.js" */

/**
 * @param {Profile} profile
 * @param {Fields} fields A request's, or a signed order's.
 */
export function showTicket(profile, fields) {
  /**
   * @param {string} name
   * @param {(text: string) => string} inWords
   */
  const describe = (name, inWords) => (fields[name] === undefined ? undefined : inWords(fields[name]) || "—");
  setText(byId("ticket-kind"), `${profile} token`);
  setText(byId("ticket-name"), fields.userselected_dn || `New ${profile}`);
  showFacts(byId("ticket-facts"), [
    ["Holder", fields.owner_id || "—"],
    ["Routes", describe("permissioned_routes", (text) => countRoutes(text).toLocaleString("en"))],
    ["Quota", describe("max_requests", (most) => words.quota(most, fields.maxrq_window ?? ""))],
    ["Session", describe("jwt_duration", words.session)],
    ["Networks", describe("allowed_cidr", words.networks)],
    ["Starts", describe("not_before", words.day)],
    ["Expires", describe("not_after", words.expiry)],
  ]);
}

/** @param {string} text A list of paths, or a token's `permissioned_routes`. */
const countRoutes = (text) => (text.startsWith("[") ? JSON.parse(text) : words.readRoutes(text)).length;

/**
 * @param {string} fee In yoctoNEAR.
 * @param {Provider} provider
 */
export function isSponsored(fee, provider) {
  return BigInt(fee) === 0n && provider.portal_mints;
}

/**
 * @param {string} fee In yoctoNEAR.
 * @param {Provider} provider
 */
export function showPrice(fee, provider) {
  const note = isSponsored(fee, provider) ? "The provider can also pay for its storage." : "Storage and a network fee come on top.";
  showInPlaceOfPrice(words.price(fee), note);
  byId("quote").classList.add("priced");
}

/**
 * @param {string} text
 * @param {string} note
 */
export function showInPlaceOfPrice(text, note) {
  setText(byId("price"), text);
  setText(byId("price-note"), note);
  byId("quote").ariaBusy = null;
  byId("quote").classList.remove("priced");
}
