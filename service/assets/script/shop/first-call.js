// A first call to copy. Each language logs in with plain OAuth, so none needs a library of ours.

import { firstRoute, roditCall, shell } from "../commands.js";
import { byId, make } from "../dom.js";
import { snippet } from "../snippet.js";

/** @import { Provider, Token } from "../service.js" */

/** @typedef {{ api: string, id: string, file: string, method: string, url: string }} Target */

/** A JSON string is also a string of JavaScript and of Python. */
const text = JSON.stringify;

const ALLOW_HTTP = ", { execute: [oauth.allowInsecureRequests] }";

/** @param {Target} target */
export const curl = ({ api, id, file, method, url }) => String.raw`api=${shell([api])}
id=${shell([id])}
key=${shell([file])}
b64() { openssl base64 -A | tr '+/' '-_' | tr -d '='; }
tmp=$(mktemp -d)
claims=$(jq -cn --arg id "$id" --arg aud "$api" --arg jti "$(openssl rand -hex 16)" \
  '(now|floor) as $t | {iss:$id, sub:$id, aud:$aud, jti:$jti, iat:$t, exp:($t+60)}' | b64)
printf %s "$(printf '{"alg":"EdDSA"}' | b64).$claims" > "$tmp/jwt"
signature=$(jq -r .pem "$key" | openssl pkeyutl -sign -rawin -inkey /dev/stdin -in "$tmp/jwt" | b64)
printf %s ".$signature" >> "$tmp/jwt"
curl -sS "$api/api/rodit/token" -d grant_type=client_credentials --data-urlencode "client_assertion@$tmp/jwt" \
  -d client_assertion_type=urn:ietf:params:oauth:client-assertion-type:jwt-bearer |
  jq -r '"Authorization: Bearer " + (.access_token // error(.error_description))' > "$tmp/header" &&
curl -sSg -H "@$tmp/header" ${shell([...(method === "GET" ? [] : ["-X", method]), url])}
rm -r "$tmp"`;

/** @param {Target} target */
export const python = ({ api, id, file, method, url }) => `import json
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc7523 import PrivateKeyJWT
from joserfc.jwk import OKPKey

with open(${text(file)}) as file:
    key = OKPKey.import_key(json.load(file)["jwk"])
login = ${text(`${api}/api/rodit/token`)}
auth = PrivateKeyJWT(login, alg="Ed25519")
token_id = ${text(id)}
api = OAuth2Session(token_id, key, token_endpoint_auth_method=auth,
                    token_endpoint=login, grant_type="client_credentials")
api.fetch_token()
print(api.request(${text(method)}, ${text(url)}).text)`;

/** @param {Target} target */
export const javascript = ({ api, id, file, method, url }) => `import { readFileSync } from "node:fs";
import * as oauth from "openid-client";

const { jwk } = JSON.parse(readFileSync(${text(file)}));
const key = await crypto.subtle.importKey("jwk", jwk, "Ed25519", false, ["sign"]);
const api = await oauth.discovery(new URL(${text(api)}), ${text(id)}, {}, oauth.PrivateKeyJwt(key)${api.startsWith("http:") ? ALLOW_HTTP : ""});
let session;
async function call(method, url) {
  if (!session || session.expiresIn() < 10) session = await oauth.clientCredentialsGrant(api);
  const reply = await fetch(url, { method, headers: { authorization: \`Bearer \${session.access_token}\` } });
  return reply.text();
}
console.log(await call(${text(method)}, ${text(url)}));`;

/**
 * @param {Token} token
 * @param {Provider} provider
 * @param {string} file The key's file.
 * @param {boolean} hasOwnKey Only `rodit` reads a key file that the shop did not write, so it comes first.
 */
export function offerFirstCall(token, provider, file, hasOwnKey) {
  const [api, { method, path }] = [provider.api_url ?? "", firstRoute(token)];
  const target = { api, id: token.token_id, file, method, url: api + path };
  const where = `Run it in the folder that has your key file${path.includes("{") ? ", with a value in place of each {…} of the URL" : ""}.`;
  const otherName = "If that file has another name, choose it under Usage.";
  /** @type {[name: string, code: string, needs: string][]} */
  const calls = [
    ["Python", python(target), "First: pip install authlib requests."],
    ["JavaScript", javascript(target), "First: npm install openid-client. Save it as call.mjs."],
    ["curl", curl(target), "It needs jq and OpenSSL 3."],
    ["rodit", roditCall(token, provider, file), "It needs the rodit command."],
  ];
  const buttons = calls.map(([name, code, needs]) => {
    const button = make("button", { type: "button" }, name);
    button.addEventListener("click", () => {
      for (const other of buttons) other.ariaPressed = String(other === button);
      const block = snippet("First call", code, `${needs} ${where} ${otherName}`);
      block.querySelector("pre")?.setAttribute("tabindex", "0");
      byId("call").replaceChildren(block);
    });
    return button;
  });
  byId("languages").replaceChildren(...buttons);
  buttons.at(hasOwnKey ? -1 : 0)?.click();
}
