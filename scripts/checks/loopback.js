// Servers on a free port of 127.0.0.1, and a certificate for them.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** @import { AddressInfo, Server, Socket } from "node:net" */
/** @import { TestContext } from "node:test" */
/** @import { Folder } from "./rodit.js" */

export const CERTIFICATE = "certificate.pem";
const TRUST_VARIABLES = ["CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS", "REQUESTS_CA_BUNDLE", "SSL_CERT_FILE"];

/**
 * Serves until the test ends, and resolves to the address and port.
 * @param {TestContext} context
 * @param {Server} server
 */
export async function listen(context, server) {
  server.on("connection", (/** @type {Socket} */ socket) => socket.unref());
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => void server.close());
  return `127.0.0.1:${/** @type {AddressInfo} */ (server.address()).port}`;
}

/**
 * Makes a certificate that the programs run in `folder` trust, and resolves to a TLS server's options.
 * @param {Folder} folder
 */
export async function certify(folder) {
  const names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  await folder.run("openssl", `req -x509 -newkey rsa:2048 -nodes ${names} -keyout tls.key -out ${CERTIFICATE}`);
  const certificate = join(folder.path, CERTIFICATE);
  for (const name of TRUST_VARIABLES) folder.env[name] = certificate;
  return { key: readFileSync(join(folder.path, "tls.key")), cert: readFileSync(certificate) };
}
