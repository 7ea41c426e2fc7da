// rustdoc's JSON describes one crate, so an item that is re-exported from another is only a name in
// it. A comparison would take an item that moved for one that is gone, and would miss any change
// behind a re-export. This copies the other crate's items in.

/** Numbers under these keys are not ids. */
const NOT_IDS = new Set(["attrs", "crate_id", "span"]);

/** Adds the items of `dependency` to `crate`, as if `crate` had defined them. */
export function inlineDependency(crate, dependency) {
  const ids = new Map();
  const known = new Map(Object.entries(crate.paths).map(([id, summary]) => [identity(summary), Number(id)]));
  const used = [...Object.keys(crate.index), ...Object.keys(crate.paths)];
  // Ids of items that rustdoc left out can be higher than any in these tables.
  let next = used.reduce((most, id) => Math.max(most, Number(id)), 0) + 1_000_000;
  const newId = (id) => {
    const summary = dependency.paths[id];
    if (!ids.has(id)) ids.set(id, (summary && known.get(identity(summary))) ?? next++);
    return ids.get(id);
  };

  for (const item of Object.values(dependency.index)) {
    if (item.crate_id !== 0) continue;
    const copy = renumber(item, newId);
    if (copy.inner.module) copy.inner.module.is_crate = false;
    crate.index[copy.id] = copy;
  }
  for (const [id, summary] of Object.entries(dependency.paths)) {
    if (summary.crate_id === 0) crate.paths[newId(Number(id))] = summary;
    else crate.paths[newId(Number(id))] ??= { ...summary, crate_id: crateId(crate, dependency, summary.crate_id) };
  }
}

function identity({ kind, path }) {
  return `${kind} ${path.join("::")}`;
}

/** The number that `crate` gives to the crate that `dependency` knows as `id`. */
function crateId(crate, dependency, id) {
  const external = dependency.external_crates[id];
  const numbers = Object.keys(crate.external_crates).map(Number);
  const number = numbers.find((it) => crate.external_crates[it].name === external.name) ?? Math.max(...numbers) + 1;
  crate.external_crates[number] ??= external;
  return number;
}

function renumber(value, newId) {
  if (typeof value === "number") return newId(value);
  if (Array.isArray(value)) return value.map((element) => renumber(element, newId));
  if (value === null || typeof value !== "object") return value;
  const members = Object.entries(value).map(([key, it]) => [key, NOT_IDS.has(key) ? it : renumber(it, newId)]);
  return Object.fromEntries(members);
}
