// Runs a release's own tests against today's crates, command and contract.
//
//   node released-tests.js COMMIT FOLDER
//
// FOLDER has the release's `cargo metadata` as api/metadata.json. The tests are built in
// FOLDER/tests: today's workspace, by links, with one more package for each of the release's that has
// tests. Today's crates have the same paths and features there, so cargo builds none of them again.

import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { judge, outcome } from "./may-fail.js";
import { CURRENT } from "./rodit.js";

const [commit, folder] = process.argv.slice(2);
const TODAY = resolve(import.meta.dirname, "../..");
const WORKSPACE = resolve(folder, "tests");
const RELEASED = join(WORKSPACE, "released");
const PREFIX = "released-";

const read = (...path) => fs.readFileSync(join(...path), "utf8");
const toml = JSON.stringify;

function run(program, args, options) {
  const stdio = [options.input ? "pipe" : "ignore", "pipe", "inherit"];
  return execFileSync(program, args, { stdio, maxBuffer: Infinity, ...options });
}

const today = JSON.parse(run("cargo", ["metadata", "--no-deps", "--format-version", "1"], { cwd: TODAY }));
const release = JSON.parse(read(folder, "api/metadata.json"));
const testsOf = ({ targets }) => targets.filter(({ kind }) => kind.includes("test"));
const pathOf = ({ manifest_path }, { workspace_root }) => relative(workspace_root, dirname(manifest_path));
const packages = release.packages.filter((it) => testsOf(it).length > 0);

/** The release's files, which its tests may read, but with today's wasm. */
function unpack() {
  fs.mkdirSync(RELEASED, { recursive: true });
  run("tar", ["-x", "-m"], { cwd: RELEASED, input: run("git", ["archive", commit], { cwd: TODAY }) });
  const patch = join(TODAY, `sandbox-tests/releases/${commit}.patch`);
  // The folder lies within this repository, whose root `git apply` would otherwise start from.
  const env = { ...process.env, GIT_CEILING_DIRECTORIES: WORKSPACE };
  if (fs.existsSync(patch)) run("git", ["apply", patch], { cwd: RELEASED, env });
  fs.rmSync(join(RELEASED, "Cargo.toml"));
  fs.writeFileSync(join(RELEASED, "scripts/build-wasm"), "");
  for (const path of ["target/wasm", "sdk/res"]) {
    fs.rmSync(join(RELEASED, path), { recursive: true, force: true });
    fs.mkdirSync(dirname(join(RELEASED, path)), { recursive: true });
    fs.symlinkSync(join(TODAY, path), join(RELEASED, path));
  }
  if (fs.existsSync(join(RELEASED, "examples/package-lock.json"))) {
    run("npm", ["ci", "--ignore-scripts", "--no-audit", "--no-fund"], { cwd: join(RELEASED, "examples") });
  }
}

const dependency = ({ name, req, features, uses_default_features: defaults = true }) => {
  const member = today.packages.find((it) => it.name === name);
  const source = member ? `path = ${toml(join(WORKSPACE, pathOf(member, today)))}` : `version = ${toml(req)}`;
  return `${name} = { ${source}, default-features = ${defaults}, features = ${toml(features)} }`;
};

/** A package of `released`'s tests alone, whose dependencies on its own workspace are today's. */
function manifest(released) {
  const own = released.targets.some(({ kind }) => kind.includes("lib"));
  const dependencies = new Map();
  for (const it of [...released.dependencies, ...(own ? [{ name: released.name, features: [] }] : [])]) {
    const earlier = dependencies.get(it.name)?.features ?? [];
    dependencies.set(it.name, { ...it, features: [...earlier, ...it.features] });
  }
  const test = ({ name, src_path }) => {
    const path = relative(dirname(released.manifest_path), src_path);
    return `[[test]]\nname = "${PREFIX}${pathOf(released, release)}-${name}"\npath = ${toml(path)}`;
  };
  return [
    `[package]\nname = "${PREFIX}${released.name}"\nversion = "${released.version}"\nedition = "${released.edition}"`,
    ...["lib", "bins", "examples", "tests"].map((kind) => `auto${kind} = false`),
    '[lints.rust]\ndeprecated = "allow"',
    ...testsOf(released).map(test),
    "[dev-dependencies]",
    ...[...dependencies.values()].map(dependency),
  ].join("\n");
}

function writeWorkspace() {
  for (const top of new Set(today.packages.map((it) => pathOf(it, today).split("/")[0]))) {
    fs.symlinkSync(join(TODAY, top), join(WORKSPACE, top));
  }
  for (const it of packages) fs.writeFileSync(join(RELEASED, pathOf(it, release), "Cargo.toml"), manifest(it));
  const members = packages.map((it) => `"released/${pathOf(it, release)}",`).join("");
  fs.writeFileSync(join(WORKSPACE, "Cargo.toml"), read(TODAY, "Cargo.toml").replace(/^members = \[/m, `$&${members}`));
  fs.copyFileSync(join(TODAY, "Cargo.lock"), join(WORKSPACE, "Cargo.lock"));
}

/** Builds the tests, and gives each binary with the folder in which cargo would run it. */
function build() {
  const args = ["test", "--workspace", "--no-run", "--test", `${PREFIX}*`, "--message-format=json-render-diagnostics"];
  const env = { ...process.env, CARGO_TARGET_DIR: today.target_directory, CARGO_BIN_EXE_rodit: CURRENT };
  const messages = run("cargo", args, { cwd: WORKSPACE, env }).toString().trim().split("\n").map((it) => JSON.parse(it));
  return messages
    .filter(({ executable, target }) => executable && target.name.startsWith(PREFIX))
    .map(({ executable, target, manifest_path }) => ({
      name: target.name.slice(PREFIX.length),
      executable,
      cwd: dirname(manifest_path),
      crate: packages.find((it) => join(RELEASED, pathOf(it, release)) === dirname(manifest_path)).name,
    }))
    .toSorted((one, other) => one.name.localeCompare(other.name));
}

function runTests({ name, executable, cwd, crate }) {
  const env = { ...process.env, CARGO_MANIFEST_DIR: cwd, CARGO_PKG_NAME: crate, RUST_BACKTRACE: "0" };
  const { stdout, stderr } = spawnSync(executable, { cwd, env, encoding: "utf8", maxBuffer: Infinity });
  const log = join(folder, `${name}.log`);
  fs.writeFileSync(log, `${stdout}${stderr}`);
  const result = outcome(name, stdout);
  console.error(`${name}: ${result.passed} passed, ${result.failed.length} failed (${relative(TODAY, log)})`);
  return result;
}

fs.rmSync(WORKSPACE, { recursive: true, force: true });
unpack();
writeWorkspace();
const faults = judge(build().map(runTests), read(TODAY, `sandbox-tests/releases/${commit}.may-fail.txt`));
for (const fault of faults) console.error(fault);
if (faults.length > 0) process.exitCode = 1;
