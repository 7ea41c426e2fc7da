// The `standardwebhooks` packages verify an event of the gateway, and only for the token that it was sent to.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { WebhookAsymmetric } from "standardwebhooks";
import { fromBase58 } from "../../service/assets/script/key.js";
import { CERTIFICATE, listen } from "./loopback.js";
import { docSample, runCode } from "./programs.js";
import { startProvider } from "./provider.js";
import { Folder } from "./rodit.js";

test("standardwebhooks and the gateway's events", { timeout: 120_000 }, async (t) => {
  const folder = new Folder(t);
  const upstream = `http://${await listen(t, createHttpServer((_, response) => response.end()))}`;
  const settings = ['webhook_networks = ["127.0.0.1"]', `webhook_ca = "${CERTIFICATE}"`];
  const provider = await startProvider(t, folder, { upstream, routes: ["/notes"], settings });
  const receiver = createHttpsServer(provider.tls);
  const client = await provider.issue(`--max-requests 1 --window never --webhook-url https://${await listen(t, receiver)}/events`);
  const other = await provider.issue();

  const delivery = once(receiver, "request");
  assert.equal(await provider.status("/notes", await provider.logIn(client)), 200);
  const [request, response] = await delivery;
  const { headers } = request;
  const body = await text(request);
  response.end();
  assert.equal(JSON.parse(body).data.token_id, client.id);

  const key = WebhookAsymmetric.formatPublicKey(Uint8Array.from(fromBase58(provider.serverKey.replace("ed25519:", ""))));
  const sample = `${docSample("login.md", "Webhooks", "python")}\nimport json; print(json.dumps(event))`;
  /** @type {Record<string, (id: string) => Promise<unknown>>} */
  const verifiers = {
    Node: async (id) => new WebhookAsymmetric(id, [key]).verify(body, headers),
    "The docs' Python": async (id) =>
      JSON.parse(await runCode(folder, "python", sample, { token_id: id, server_key: provider.serverKey, body, headers })),
  };
  for (const [name, verify] of Object.entries(verifiers)) {
    await t.test(`${name} accepts the event for its token, and refuses it for another`, async () => {
      assert.deepEqual(await verify(client.id), JSON.parse(body));
      await assert.rejects(verify(other.id), /No matching signature found/);
    });
  }
});
