// Runs the scripts of clients/, and samples of code, with the pinned packages.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** @import { Folder } from "./rodit.js" */

/** @typedef {keyof typeof LANGUAGES} Language */

export const REPOSITORY = join(import.meta.dirname, "../..");
export const PYTHON = execFileSync(join(REPOSITORY, "scripts/python-env"), { encoding: "utf8" }).trim();

const LANGUAGES = {
  js: { program: process.execPath, extension: "mjs", declare: "const " },
  python: { program: PYTHON, extension: "py", declare: "" },
  sh: { program: "bash", extension: "sh", declare: "" },
};

/** @param {string} name */
export const clientScript = (name) => join(import.meta.dirname, "clients", name);

/**
 * The one block of code under a heading of a page in docs/.
 * @param {string} page
 * @param {string} heading
 * @param {Language} language
 */
export function docSample(page, heading, language) {
  const sections = readFileSync(join(REPOSITORY, "docs", page), "utf8").split(/^##+ /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? "";
  const [code, ...others] = section.match(new RegExp(`(?<=^\`\`\`${language}\n).*?(?=\n\`\`\`$)`, "gms")) ?? [];
  assert.ok(code && others.length === 0, `${page} needs one ${language} block under "${heading}"`);
  return code;
}

/**
 * Resolves to what `code` prints.
 * @param {Folder} folder
 * @param {Language} language
 * @param {string} code
 * @param {Record<string, string | object>} [variables] What the code leaves to its reader. They may hold only strings.
 */
export function runCode(folder, language, code, variables = {}) {
  const { program, extension, declare } = LANGUAGES[language];
  const packages = join(folder.path, "node_modules");
  if (!existsSync(packages)) symlinkSync(join(REPOSITORY, "node_modules"), packages);
  const declarations = Object.entries(variables).map(([name, value]) => `${declare}${name}=${JSON.stringify(value)};`);
  const file = join(folder.path, `${randomUUID()}.${extension}`);
  writeFileSync(file, [...declarations, code].join("\n"));
  return folder.exec(program, [file]);
}
