// The commands of docs/tutorial.md work as printed, apart from their ports.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { CURRENT, Folder } from "./rodit.js";

const TUTORIAL = readFileSync(join(import.meta.dirname, "../../docs/tutorial.md"), "utf8");
const PORTS = /\b(3000|8080|8081)\b/g;

const PRELUDE = `set -euo pipefail
trap 'kill $(jobs -p); wait' EXIT
wait_for_port() {
    for _ in $(seq 600); do
        curl --silent --max-time 60 --output /dev/null "http://127.0.0.1:$1/" && return
        sleep 0.1
    done
    echo "nothing answers on port $1" >&2
    return 1
}
prints() {
    local output
    output=$(cat)
    [[ $output == *"$1"* ]] || { echo "expected $1 in: $output" >&2; return 1; }
}
`;

/**
 * Maps each of the tutorial's ports to one that is free.
 * @returns {Promise<Map<string, number>>}
 */
async function freePorts() {
  const servers = [...new Set(TUTORIAL.match(PORTS))].map((port) => [port, createServer().listen(0, "127.0.0.1")]);
  await Promise.all(servers.map(([, server]) => once(server, "listening")));
  const ports = new Map(servers.map(([port, server]) => [port, server.address().port]));
  await Promise.all(servers.map(([, server]) => once(server.close(), "close")));
  return ports;
}

/**
 * Adds what a reader does: wait for a server, and look for the output that a comment promises.
 * @param {string} line
 * @returns {string}
 */
function asReader(line) {
  // Like a reader who pastes both lines at once, this gives `rodit buy` no time.
  if (line.startsWith("rodit up")) return line.replace("&", "--port 8081 --shop-port 8080 &");
  if (line.endsWith("&")) return `${line}\nwait_for_port ${line.match(PORTS).at(-1)}`;
  return line.replace(/\s+# prints (.+)$/, " | prints '$1'");
}

test("the tutorial leads from an API to a paid call", async (context) => {
  const { path } = new Folder(context);
  const [bin, work, script] = ["bin", "work", "tutorial.sh"].map((name) => join(path, name));
  [bin, work].forEach((folder) => mkdirSync(folder));
  symlinkSync(CURRENT, join(bin, "rodit"));

  const blocks = [...TUTORIAL.matchAll(/^```sh\n(.*?)^```$/gms)].map(([, block]) => block);
  const commands = blocks.join("").split("\n").map(asReader).join("\n");
  assert.match(commands, /curl .* \| prints 'Sunny'/);
  assert.ok(blocks.join("").trim().split("\n").length <= 10, "the tutorial has at most ten commands");
  const ports = await freePorts();
  writeFileSync(script, PRELUDE + commands.replace(PORTS, (port) => ports.get(port)));

  const env = { PATH: bin + delimiter + process.env.PATH, HOME: path };
  const run = spawnSync("bash", [script], { cwd: work, env, encoding: "utf8", timeout: 600_000 });
  assert.equal(run.status, 0, run.stdout + run.stderr);
});
