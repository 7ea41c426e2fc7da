// `rodit serve --demo`, other programs beside it, and a shell in which to run what its pages show.

import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

export const REPOSITORY = join(import.meta.dirname, "../..");
const TARGET = process.env.CARGO_TARGET_DIR ?? join(REPOSITORY, "target");
const BINARY = resolve(process.env.RODIT_BIN || join(TARGET, "debug/rodit"));

export async function startDemo(...flags) {
  const folder = await mkdtemp(join(tmpdir(), "rodit-pages-"));
  await symlink(BINARY, join(folder, "rodit"));
  const secrets = { root: randomBytes(24).toString("hex"), server: randomBytes(24).toString("hex") };
  const env = { PATH: folder + delimiter + process.env.PATH, HOME: folder, TMPDIR: folder };
  const stops = [];

  /** Starts a program that prints one line when it is ready, and resolves to that line. */
  async function start(program, args, variables = {}) {
    const child = spawn(program, args, { cwd: folder, env: { ...env, ...variables } });
    process.once("exit", () => child.kill());
    let log = "";
    child.stderr.on("data", (text) => (log += text));
    const closed = once(child, "close");
    stops.unshift(() => (child.kill(), closed));
    const [line] = await Promise.race([once(createInterface(child.stdout), "line"), closed.then(() => [])]);
    if (!line) throw new Error(`${program} ${args.join(" ")} stopped before it was ready:\n${log}`);
    return line;
  }

  const operator = { RODIT_SIGNROOT_SECRET: secrets.root, RODIT_SIGNSERVER_SECRET: secrets.server };
  const origin = await start(BINARY, ["serve", "--demo", "--port", "0", ...flags], operator);
  const [, config] = (await (await fetch(`${origin}/api/provider`)).json()).cli_args;

  return {
    origin,
    /** Where downloads are saved and commands run. */
    folder,
    /** The path of its rodit.toml. */
    config,
    secrets,
    start,
    /** Writes other settings for the same chain, keys and tokens, and resolves to their path. */
    async configure(name, settings) {
      const [chain] = (await readFile(config, "utf8")).split("\n[");
      const path = join(dirname(config), `${name}.toml`);
      await writeFile(path, `${chain}\n${settings}`);
      return path;
    },
    /** Resolves to the command's output, and rejects if it fails. */
    async shell(command, variables = {}) {
      return (await promisify(execFile)("sh", ["-c", command], { cwd: folder, env: { ...env, ...variables } })).stdout;
    },
    async stop() {
      for (const stop of stops) await stop();
      await rm(folder, { recursive: true });
    },
  };
}
