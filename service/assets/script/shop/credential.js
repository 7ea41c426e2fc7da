// What a holder can show for a token: its key, or one of its API keys.

import { keyFileOf, SECRET, signWith, toBase64Url } from "../key.js";
import { API_KEY, isApiKeyOf, makeApiKey } from "./api-key.js";

/** @import { Provider, Token } from "../service.js" */

/**
 * @typedef {object} Credential
 * @property {string} publicKey The token's key, to which it belongs.
 * @property {string} secret The secret half, or else the API key.
 * @property {string} [apiKey] Absent if the API takes none.
 * @property {(message: string) => Promise<string>} [sign] Gives base64url. An API key cannot sign.
 */

/**
 * @param {string} text A key file of the shop's or of `rodit keygen`, or anything that has an API key in it.
 * @param {Token} token
 * @param {Provider} provider
 * @returns {Promise<Credential>}
 */
export async function readCredential(text, token, provider) {
  // Windows may save a pasted key as UTF-16, which puts a zero byte beside each of its characters.
  const plain = text.replaceAll("\0", "");
  const [secret] = SECRET.exec(plain) ?? [];
  const [apiKey] = API_KEY.exec(plain) ?? [];
  const publicKey = token.public_key ?? "";
  const scope = { tokenId: token.token_id, contract: provider.contract, serverId: token.terms.parent_id, holder: token.owner_id };
  if (secret && keyFileOf(secret).public_key === publicKey) {
    const sign = (/** @type {string} */ message) => signWith(secret, message);
    const made = provider.api_keys ? await makeApiKey(scope, sign) : undefined;
    return { publicKey, secret, apiKey: made, sign: async (message) => toBase64Url(await sign(message)) };
  }
  if (apiKey && publicKey && provider.api_keys && (await isApiKeyOf(apiKey, scope, publicKey))) return { publicKey, secret: apiKey, apiKey };
  if (secret || apiKey) throw new Error("This is not the token’s present key. Give another, or replace the key.");
  throw new Error("There is no whole key in this. An API key begins with rodit_, and a key file’s name ends in .key.json.");
}
