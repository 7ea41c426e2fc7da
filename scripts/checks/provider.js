// A provider on a local chain, with `rodit gateway` behind TLS, since clients refuse plain HTTP by default.

import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { createServer } from "node:tls";
import { certify, listen } from "./loopback.js";
import { CURRENT } from "./rodit.js";

/** @import { TestContext } from "node:test" */
/** @import { Folder } from "./rodit.js" */

/** @typedef {{ id: string, jwk: JsonWebKey, pem: string }} Client */

/** A session that a test can outwait, and that a busy machine can still use. */
export const SHORT_SESSION_SECONDS = 5;

/**
 * @param {TestContext} context
 * @param {Folder} folder
 * @param {{ upstream: string, routes: string[], sessionSeconds?: number, settings?: string[] }} api
 *   `settings` are lines of `[gateway]`.
 */
export async function startProvider(context, folder, { upstream, routes, sessionSeconds = 3600, settings = [] }) {
  /** @param {string} line */
  const rodit = (line) => folder.run(CURRENT, line);
  const tls = await certify(folder);
  const front = createServer(tls);
  const origin = `https://${await listen(context, front)}`;

  const network = await folder.serve(CURRENT, "devnet");
  const chain = ["version = 1", `network = "${network}"`, 'account = "dev.test.near"'];
  const tables = ["[client.backend]", `jwt_duration = ${sessionSeconds}`, "[gateway]", `origin = "${origin}"`, "api_keys = true"];
  writeFileSync(join(folder.path, "rodit.toml"), [...chain, ...tables, ...settings].join("\n"));
  await rodit("deploy --yes");
  await rodit(`issue root --mint --yes --route ${routes.join(" --route ")}`);
  const server = await folder.json(CURRENT, "issue server --mint");

  const gateway = new URL(await folder.serve(CURRENT, `gateway --upstream ${upstream}`));
  front.on("secureConnection", (caller) => {
    pipeline(caller, connect(Number(gateway.port), gateway.hostname), caller, () => {});
  });

  return {
    origin,
    tls,
    /** @type {string} As the chain shows it. */
    serverKey: server.order.terms.public_key,
    /** @returns {Promise<Client>} */
    async issue(flags = "--max-requests 100 --window never") {
      const { token_id: id } = await folder.json(CURRENT, `issue client --mint ${flags}`);
      return { id, jwk: JSON.parse(await rodit(`export-key ${id}`)), pem: await rodit(`export-key ${id} --format pem`) };
    },
    /** @param {Client} client */
    apiKey: ({ id }) => rodit(`api-key ${id}`),
    /** @param {Client} client */
    logIn: ({ id }) => rodit(`login ${origin} --token ${id}`),
    /**
     * Resolves to the status of a GET.
     * @param {string} path
     * @param {string} jwt
     */
    async status(path, jwt) {
      const reply = await fetch(new URL(path, gateway), { headers: { authorization: `Bearer ${jwt}` } });
      await reply.arrayBuffer();
      return reply.status;
    },
  };
}
