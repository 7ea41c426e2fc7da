// Holds the results of a release's tests against its list of those that may fail.

/** Tests, one to a line, and their reason. */
const ENTRY = /((?:^\S+ \S+\n)+) {2}(?:corrected|addition|stand-in): \S.*/gm;

/** What the test binary `name` reported. One that did not reach its summary has passed nothing. */
export function outcome(name, stdout) {
  const end = /(?:\nfailures:\n((?: {4}\S+\n)+))?\ntest result: \w+\. (\d+) passed;[^\n]*\s*$/.exec(stdout);
  const failed = end?.[1]?.trim().split(/\s+/) ?? [];
  return { name, passed: Number(end?.[2] ?? 0), failed: failed.map((test) => `${name} ${test}`) };
}

/** Each way in which `outcomes` differ from what the text `list` allows. */
export function judge(outcomes, list) {
  const listed = [...list.matchAll(ENTRY)].flatMap(([, tests]) => tests.trim().split("\n"));
  const stray = list.replace(ENTRY, "").match(/^[^#\n].*/gm) ?? [];
  const failed = outcomes.flatMap((it) => it.failed);
  return [
    ...stray.map((line) => `not a test with a valid reason: ${line.trim()}`),
    ...(outcomes.length === 0 ? ["no tests were built"] : []),
    ...outcomes.filter((it) => it.passed === 0).map((it) => `passed no test, or crashed: ${it.name}`),
    ...failed.filter((test) => !listed.includes(test)).map((test) => `failed: ${test}`),
    ...listed.filter((test) => !failed.includes(test)).map((test) => `listed, but did not fail: ${test}`),
  ];
}
