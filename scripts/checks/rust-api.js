// Compares the Rust API of each published library with a release's.
//
//   node rust-api.js RELEASED CURRENT
//
// Each folder holds `cargo metadata` as metadata.json, and rustdoc's JSON of each library.

import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inlineDependency } from "./reexports.js";
import { signatures } from "./signatures.js";

const [released, current] = process.argv.slice(2);
const COMPATIBLE = join(import.meta.dirname, "compatible-signatures.txt");

const read = (folder, name) => JSON.parse(readFileSync(join(folder, `${name}.json`), "utf8"));
const itemOf = (signature) => signature.match(/^\w+(::\w+)*/)[0];

/** The features of each published library, by crate name. */
function libraries(folder) {
  const published = read(folder, "metadata").packages.filter(({ publish }) => publish === null);
  const entries = published.flatMap(({ targets, features }) =>
    targets.filter(({ kind }) => kind.includes("lib")).map(({ name }) => [name, Object.keys(features)]),
  );
  return new Map(entries);
}

/** A crate's API with all that it re-exports from the workspace, and a file that holds it. */
function wholeApi(folder, name) {
  const crate = read(folder, name);
  const used = new Set(Object.values(crate.external_crates).map((external) => external.name));
  for (const other of libraries(folder).keys()) {
    if (other !== name && used.has(other)) inlineDependency(crate, read(folder, other));
  }
  const file = join(folder, `${name}.whole.json`);
  writeFileSync(file, JSON.stringify(crate));
  return { crate, file };
}

function lostSignatures(before, after) {
  const now = signatures(after);
  const compatible = new Set(readFileSync(COMPATIBLE, "utf8").split("\n"));
  return [...signatures(before)].flatMap((line) => {
    if (now.has(line)) return [];
    const successors = line.includes(": impl ") ? [] : [...now].filter((it) => itemOf(it) === itemOf(line));
    if (successors.some((it) => compatible.has(it))) return [];
    return [[`- ${line}`, ...successors.map((it) => `+ ${it}`)].join("\n")];
  });
}

function breaksOf(name, features) {
  const featuresNow = libraries(current).get(name);
  if (!featuresNow) return ["the library is gone"];
  const [before, after] = [wholeApi(released, name), wholeApi(current, name)];
  const files = ["--baseline-rustdoc", before.file, "--current-rustdoc", after.file];
  const tool = spawnSync("cargo", ["semver-checks", "--release-type", "minor", ...files], { stdio: "inherit" });
  return [
    ...(tool.status === 0 ? [] : ["cargo-semver-checks failed, as it says above"]),
    ...features.filter((it) => !featuresNow.includes(it)).map((it) => `the feature ${it} is gone`),
    ...lostSignatures(before.crate, after.crate),
  ];
}

for (const [name, features] of libraries(released)) {
  const breaks = breaksOf(name, features);
  console.error(breaks.length === 0 ? `${name} keeps its API` : `${name} breaks its API:\n${breaks.join("\n")}`);
  if (breaks.length > 0) process.exitCode = 1;
}
