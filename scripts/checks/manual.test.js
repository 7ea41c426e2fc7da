// The manual's links lead somewhere, it stays short, and it lists every refusal. Nothing here uses the network.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";

const REPOSITORY = join(import.meta.dirname, "../..");
const MOST_WORDS = 18_000;

/** @param {string} path */
const read = (path) => readFileSync(join(REPOSITORY, path), "utf8");

/**
 * The files that match git's patterns, less those that a release wrote and can never change.
 * @param {string[]} patterns
 */
function files(...patterns) {
  const args = ["ls-files", "--cached", "--others", "--exclude-standard", "--", ...patterns, ":!cli/tests/cli/releases", ":!*.patch"];
  const paths = execFileSync("git", args, { cwd: REPOSITORY, encoding: "utf8" }).split("\n");
  const present = paths.filter((path) => path && existsSync(join(REPOSITORY, path)));
  assert.notEqual(present.length, 0, `no file matches ${patterns}`);
  return present;
}

/**
 * The first group of each match.
 * @param {string} text
 * @param {RegExp} pattern
 */
const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1] ?? "");

/** @param {string} page */
const prose = (page) => read(page).replace(/^ *```.*?^ *```$/gms, "");

/**
 * The anchors that GitHub gives to a page's headings.
 * @param {string} page
 */
const anchors = (page) =>
  captures(prose(page), /^#+ (.+)$/gm).map((heading) => heading.toLowerCase().replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-"));

/**
 * Whether `target`, a path with an optional anchor, leads somewhere from `folder`.
 * @param {string} folder
 * @param {string} target
 * @param {string} page The page that a bare anchor means.
 */
function leadsSomewhere(folder, target, page) {
  const [path, anchor] = target.split("#");
  const file = path ? join(folder, path) : page;
  return existsSync(join(REPOSITORY, file)) && (anchor === undefined || anchors(file).includes(anchor));
}

test("each link in a page leads to a file, and to a heading in it", () => {
  const broken = files("*.md").flatMap((page) =>
    captures(prose(page), /(?:\]\(|src=")([^)"\s]+)/g)
      .filter((target) => !/^[a-z]+:/.test(target) && !leadsSomewhere(dirname(page), target, page))
      .map((target) => `${page}: ${target}`),
  );
  assert.deepEqual(broken, []);
});

test("each page that code, help or a setting names exists", () => {
  const broken = files(".", ":!*.wasm", ":!*.png").flatMap((file) =>
    captures(read(file), /\b(docs\/[\w/-]+\.(?:md|json|png)(?:#[\w-]+)?)/g)
      .filter((target) => !leadsSomewhere(".", target, file))
      .map((target) => `${file}: ${target}`),
  );
  assert.deepEqual(broken, []);
});

test("the README leads to every page of the manual", () => {
  const readme = read("README.md");
  assert.deepEqual(files("docs/*.md").filter((page) => !readme.includes(`](${page}`)), []);
});

test(`the README and the manual have at most ${MOST_WORDS} words`, () => {
  const words = files("README.md", "docs/*.md").flatMap((page) => read(page).match(/\S+/g) ?? []).length;
  assert.ok(words <= MOST_WORDS, `they have ${words}: cut a subject, or move it to rustdoc or --help`);
});

test("the manual leaves Rust to rustdoc, where it is compiled", () => {
  assert.deepEqual(files("docs/*.md").filter((page) => read(page).includes("```rust")), []);
});

test("the page of refusals has every code in the source, and no other", () => {
  const servers = files("sdk/src/*.rs", "service/src/*.rs", "gateway/src/*.rs", "cli/src/*.rs");
  const source = servers.map(read).join("\n").replace(/^ *\/\/.*$/gm, "");
  const sent = [...captures(source, /::new\(\s*[45]\d\d,\s*"([A-Z_]+)"/g), ...captures(read("core/src/code.rs"), / = "([A-Z_]+)"/g)];
  const firstCells = captures(read("docs/refusals.md"), /^\|([^|]+)\|/gm).join();
  assert.deepEqual(new Set(captures(firstCells, /`([A-Z_]+)`/g)), new Set(sent));
});
