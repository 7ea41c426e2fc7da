// Runs `rodit` binaries and other programs for a test, in a folder that is removed afterwards.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

const TARGET = process.env.CARGO_TARGET_DIR ?? join(import.meta.dirname, "../../target");
const HUNG_AFTER_MS = 120_000;

/** The binary built from this checkout. */
export const CURRENT = resolve(process.env.RODIT_BIN || join(TARGET, "debug/rodit"));

export class Folder {
  path = mkdtempSync(join(tmpdir(), "rodit-checks-"));
  /** @type {NodeJS.ProcessEnv} All that a program run here finds in its environment. */
  env = { PATH: process.env.PATH, HOME: this.path, TMPDIR: this.path };
  #options = { cwd: this.path, env: this.env };
  /** @type {{ child: import("node:child_process").ChildProcess, closed: Promise<unknown> }[]} */
  #servers = [];

  /** @param {import("node:test").TestContext} context The test after which the servers stop and the folder goes. */
  constructor(context) {
    context.after(async () => {
      for (const { child } of this.#servers) child.kill();
      await Promise.all(this.#servers.map(({ closed }) => closed));
      rmSync(this.path, { recursive: true });
    });
  }

  /**
   * Resolves to the program's output, and rejects if it fails or hangs.
   * @param {string} program
   * @param {string[]} args
   * @param {string} [input]
   */
  async exec(program, args, input) {
    const running = promisify(execFile)(program, args, { ...this.#options, timeout: HUNG_AFTER_MS });
    running.child.stdin?.end(input);
    return (await running).stdout.trim();
  }

  /**
   * @param {string} binary
   * @param {string} line Its arguments, which are split at spaces.
   */
  run(binary, line) {
    return this.exec(binary, line.split(" "));
  }

  /**
   * @param {string} binary
   * @param {string} line
   */
  async json(binary, line) {
    return JSON.parse(await this.run(binary, `${line} --json --yes`));
  }

  /**
   * Starts a command that serves, on a free port, and resolves to its origin.
   * @param {string} binary
   * @param {string} line
   */
  serve(binary, line) {
    return this.start(binary, [...line.split(" "), "--port", "0"]);
  }

  /**
   * Starts a server that prints its URL first, and resolves to its origin.
   * @param {string} program
   * @param {string[]} args
   */
  async start(program, args) {
    const child = spawn(program, args, this.#options);
    const closed = once(child, "close");
    this.#servers.push({ child, closed });
    let log = "";
    child.stderr.on("data", (text) => (log += text));
    const [url] = await Promise.race([once(createInterface(child.stdout), "line"), closed.then(() => [])]);
    if (!url) throw new Error(`${program} ${args.join(" ")} stopped before it served:\n${log}`);
    return new URL(url).origin;
  }
}
