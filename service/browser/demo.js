// `rodit serve --demo`, and a shell in which to run what its pages show.

import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

const TARGET = process.env.CARGO_TARGET_DIR ?? join(import.meta.dirname, "../../target");
const BINARY = resolve(process.env.RODIT_BIN || join(TARGET, "debug/rodit"));

export async function startDemo(...flags) {
  const folder = await mkdtemp(join(tmpdir(), "rodit-pages-"));
  await symlink(BINARY, join(folder, "rodit"));
  const secrets = { root: randomBytes(24).toString("hex"), server: randomBytes(24).toString("hex") };
  const env = { PATH: folder + delimiter + process.env.PATH, HOME: folder, TMPDIR: folder };
  const child = spawn(BINARY, ["serve", "--demo", "--port", "0", ...flags], {
    cwd: folder,
    env: { ...env, RODIT_SIGNROOT_SECRET: secrets.root, RODIT_SIGNSERVER_SECRET: secrets.server },
  });
  process.once("exit", () => child.kill());
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const closed = once(child, "close");
  const [url] = await Promise.race([once(createInterface(child.stdout), "line"), closed.then(() => [])]);
  if (!url) throw new Error(`${BINARY} stopped before it served:\n${log}`);

  return {
    origin: new URL(url).origin,
    /** Where downloads are saved and commands run. */
    folder,
    secrets,
    /** Resolves to the command's output, and rejects if it fails. */
    async shell(command) {
      return (await promisify(execFile)("sh", ["-c", command], { cwd: folder, env })).stdout;
    },
    async stop() {
      child.kill();
      await closed;
      await rm(folder, { recursive: true });
    },
  };
}
