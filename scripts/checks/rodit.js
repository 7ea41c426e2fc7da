// Runs `rodit` binaries for a test, in a folder that is removed afterwards.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

const TARGET = process.env.CARGO_TARGET_DIR ?? join(import.meta.dirname, "../../target");

/** The binary built from this checkout. */
export const CURRENT = resolve(process.env.RODIT_BIN || join(TARGET, "debug/rodit"));

export class Folder {
  path = mkdtempSync(join(tmpdir(), "rodit-checks-"));
  #options = { cwd: this.path, env: { PATH: process.env.PATH, HOME: this.path, TMPDIR: this.path } };
  #servers = [];

  /** `context` is the test after which the servers stop and the folder goes. */
  constructor(context) {
    context.after(async () => {
      for (const { child } of this.#servers) child.kill();
      await Promise.all(this.#servers.map(({ closed }) => closed));
      rmSync(this.path, { recursive: true });
    });
  }

  /** Resolves to the command's output, and rejects if it fails. `line` is split at spaces. */
  async run(binary, line) {
    return (await promisify(execFile)(binary, line.split(" "), this.#options)).stdout.trim();
  }

  async json(binary, line) {
    return JSON.parse(await this.run(binary, `${line} --json --yes`));
  }

  /** Starts a command that serves, on a free port, and resolves to its origin. */
  async serve(binary, line) {
    const child = spawn(binary, [...line.split(" "), "--port", "0"], this.#options);
    const closed = once(child, "close");
    this.#servers.push({ child, closed });
    let log = "";
    child.stderr.on("data", (text) => (log += text));
    const [url] = await Promise.race([once(createInterface(child.stdout), "line"), closed.then(() => [])]);
    if (!url) throw new Error(`rodit ${line} stopped before it served:\n${log}`);
    return new URL(url).origin;
  }
}
