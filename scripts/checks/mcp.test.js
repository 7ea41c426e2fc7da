// MCP's own clients log in as docs/login.md says, and call a tool of a real MCP server in two sessions.

import assert from "node:assert/strict";
import { test } from "node:test";
import { clientScript, docSample, PYTHON, runCode } from "./programs.js";
import { SHORT_SESSION_SECONDS, startProvider } from "./provider.js";
import { Folder } from "./rodit.js";

const PAUSE_SECONDS = SHORT_SESSION_SECONDS + 1;

const CALLS = {
  js: `
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { setTimeout as sleep } from "node:timers/promises";
const client = new Client({ name: "test", version: "1" });
await client.connect(new StreamableHTTPClientTransport(new URL(url), { authProvider }));
for (const pause of [0, ${PAUSE_SECONDS}]) {
  await sleep(pause * 1000);
  console.log((await client.callTool({ name: "caller" })).content[0].text);
}
await client.close();`,
  python: `
import asyncio, mcp
async def main():
    async with mcp.Client(url, auth=auth) as client:
        for pause in [0, ${PAUSE_SECONDS}]:
            await asyncio.sleep(pause)
            print((await client.call_tool("caller")).content[0].text)
asyncio.run(main())`,
};

/** The provider of earlier releases, which the SDK still has. It takes the recipe's `signer`. */
const OLDER_PYTHON_AUTH = `
from unittest.mock import AsyncMock
from mcp.client.auth.extensions.client_credentials import PrivateKeyJWTOAuthProvider
storage = AsyncMock(**{"get_tokens.return_value": None})
auth = PrivateKeyJWTOAuthProvider(url, storage, token_id, signer.create_assertion_provider(), issuer=origin)`;

test("MCP's clients call a tool behind the gateway", { concurrency: true }, async (t) => {
  const folder = new Folder(t);
  const upstream = await folder.start(PYTHON, [clientScript("mcp_server.py")]);
  const { origin, issue, apiKey } = await startProvider(t, folder, { upstream, routes: ["/mcp"], sessionSeconds: SHORT_SESSION_SECONDS });
  const token = await issue();
  const { id, jwk, pem } = token;

  /** @param {keyof typeof CALLS} language */
  async function callsTwice(language, change = "") {
    const recipe = docSample("login.md", "MCP", language).replaceAll("https://api.example", origin);
    const variables = { origin, url: `${origin}/mcp`, tokenId: id, token_id: id, jwk, pem };
    assert.equal(await runCode(folder, language, recipe + change + CALLS[language], variables), `${id}\n${id}`);
  }

  await Promise.all([
    t.test("TypeScript, with PrivateKeyJwtProvider", () => callsTwice("js")),
    t.test("Python, with ClientCredentialsAuth", () => callsTwice("python")),
    t.test("Python, with PrivateKeyJWTOAuthProvider", () => callsTwice("python", OLDER_PYTHON_AUTH)),
    t.test("TypeScript, with only a fixed header", async () => {
      const code = CALLS.js.replace("{ authProvider }", "{ requestInit: { headers } }");
      const headers = { "X-Api-Key": await apiKey(token) };
      assert.equal(await runCode(folder, "js", code, { url: `${origin}/mcp`, headers }), `${id}\n${id}`);
    }),
  ]);
});
