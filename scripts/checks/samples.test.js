// The samples of the shop, docs/login.md and examples/ still work after their first session has ended.

import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import * as shop from "../../service/assets/script/shop/first-call.js";
import { listen } from "./loopback.js";
import { docSample, REPOSITORY, runCode } from "./programs.js";
import { SHORT_SESSION_SECONDS, startProvider } from "./provider.js";
import { CURRENT, Folder } from "./rodit.js";

/** @import { Language } from "./programs.js" */
/** @import { Client } from "./provider.js" */

const PATH = "/crud/onemethod";

const CALL_WITH_LOG_IN = `
import base58, cryptography.hazmat.primitives.asymmetric.ed25519 as ed25519
from cryptography.hazmat.primitives.serialization import load_pem_private_key
about = requests.get(origin + "/.well-known/oauth-protected-resource").json()["rodit"]
server = ed25519.Ed25519PublicKey.from_public_bytes(base58.b58decode(server_key.removeprefix("ed25519:")))
login = origin, about["contract"], about["server_id"], server, token_id, load_pem_private_key(pem.encode(), None)
requests.get(origin + "${PATH}", headers={"Authorization": "Bearer " + log_in(*login)})`;

/**
 * A reader repeats a sample's call, which is its last line, and not its set-up.
 * @param {string} code
 */
const callingTwice = (code) => `${code}\n${code.split("\n").at(-1)}`;

/**
 * An API that answers a token's first request only when the session that made it is over.
 * @param {string[]} callers Gains the token of each request.
 */
function slowApi(callers) {
  return createServer(async (request, response) => {
    const id = String(request.headers["rodit-token-id"]);
    const isFirst = !callers.includes(id);
    callers.push(id);
    if (isFirst) await sleep((SHORT_SESSION_SECONDS + 1) * 1000);
    response.end("{}");
  });
}

test("samples outlive their first session", { concurrency: true }, async (t) => {
  /** @type {string[]} */
  const callers = [];
  const folder = new Folder(t);
  const upstream = `http://${await listen(t, slowApi(callers))}`;
  const provider = await startProvider(t, folder, { upstream, routes: [PATH, "/notes"], sessionSeconds: SHORT_SESSION_SECONDS });
  const { origin } = provider;

  const bin = join(folder.path, "bin");
  mkdirSync(bin);
  symlinkSync(CURRENT, join(bin, "rodit"));
  folder.env.PATH = bin + delimiter + process.env.PATH;

  /** @type {(name: string, json: object) => string} */
  const save = (name, json) => (writeFileSync(join(folder.path, name), JSON.stringify(json)), name);
  /** @param {Client} client Its key file is as `rodit keygen` writes one. */
  const target = ({ id }) => ({ api: origin, id, file: `keys/${id}.json`, url: origin + PATH });
  /** @type {(heading: string, language: Language) => string} */
  const doc = (heading, language) => docSample("login.md", heading, language).replaceAll("https://api.example", origin);

  /** @type {Record<string, (client: Client) => Promise<unknown>>} */
  const samples = {
    "the shop's Python": (client) => runCode(folder, "python", callingTwice(shop.python(target(client)))),
    "the shop's JavaScript": (client) => runCode(folder, "js", callingTwice(shop.javascript(target(client)))),
    "the docs' curl": ({ id }) => runCode(folder, "sh", callingTwice(doc("With curl", "sh").replace("TOKEN", id))),
    "the docs' openid-client": ({ id, jwk }) =>
      runCode(folder, "js", callingTwice(doc("With an OAuth library", "js")), { tokenId: id, jwk }),
    "the docs' Authlib": ({ id, jwk }) =>
      runCode(folder, "python", callingTwice(doc("With an OAuth library", "python")), { token_id: id, jwk }),
    "the docs' own login": ({ id, pem }) => {
      const variables = { origin, server_key: provider.serverKey, token_id: id, pem };
      return runCode(folder, "python", callingTwice(doc("The reply", "python") + CALL_WITH_LOG_IN), variables);
    },
    "examples/client.js": ({ id, jwk }) =>
      folder.exec(process.execPath, [join(REPOSITORY, "examples/client.js"), origin, id, save(`${id}.jwk`, jwk), "a note"]),
  };

  // One account pays for every token, so they are minted in turn.
  const runs = [];
  for (const [name, run] of Object.entries(samples)) {
    const client = await provider.issue();
    runs.push(t.test(name, async () => {
      const output = await run(client);
      assert.equal(callers.filter((id) => id === client.id).length, 2, `it printed: ${output}`);
    }));
  }
  runs.push(t.test("a client that keeps its first session is refused", async () => {
    const jwt = await provider.logIn(await provider.issue());
    assert.equal(await provider.status(PATH, jwt), 200);
    assert.equal(await provider.status(PATH, jwt), 401);
  }));
  await Promise.all(runs);
});
