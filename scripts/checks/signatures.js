// The types in a crate's public API, as lines of text. cargo-semver-checks compares names, members
// and bounds, but not the type of a parameter, a result or a field, nor most trait implementations.

/** One line for each public function, field, constant, alias and trait implementation. */
export function signatures(crate) {
  const lines = new Set();
  const name = (path) => crate.paths[path.id]?.path.at(-1) ?? path.path;
  const isPrivate = (id) => id in crate.index && crate.index[id].visibility !== "public";

  /** Adds the items `ids` of `parent`. The members of traits and variants have no `pub`. */
  function visitAll(ids, parent, self, needPub = true) {
    for (const item of ids.map((id) => crate.index[id])) {
      if (!item || isHidden(item) || (needPub && item.visibility !== "public")) continue;
      const { use } = item.inner;
      const target = use ? crate.index[use.id] : item;
      if (target) visit(target, use?.is_glob ? parent : `${parent}::${use?.name ?? item.name}`, self);
      else lines.add(`${parent}::${use.name} is re-exported`);
    }
  }

  function visit(item, path, self) {
    const [[kind, inner]] = Object.entries(item.inner);
    const add = (type) => lines.add(`${path}${type}`.replaceAll(/\bSelf\b/g, self));
    if (isHidden(item)) return;
    if (kind === "module") visitAll(inner.items, path);
    if (kind === "trait") visitAll(inner.items, path, "Self", false);
    if (kind === "struct") visitAll(fields(inner.kind), path, item.name);
    if (kind === "enum") visitAll(inner.variants, path, item.name, false);
    if (kind === "variant") visitAll(fields(inner.kind), path, self, false);
    if (kind === "struct_field") add(`: ${text(inner, name)}`);
    if (["constant", "static", "assoc_const", "type_alias"].includes(kind)) add(`: ${text(inner.type, name)}`);
    if (kind === "function") add(functionText(inner, name));
    for (const id of inner.impls ?? []) visitImpl(crate.index[id], path, item.name);
  }

  function visitImpl(item, path, self) {
    const impl = item?.inner.impl;
    if (!impl || impl.is_synthetic || impl.blanket_impl || isHidden(item)) return;
    if (!impl.trait) return visitAll(impl.items, path, self);
    const named = [];
    const noteName = (it) => (named.push(it.id), name(it));
    const header = `${pathText(impl.trait, noteName)} for ${text(impl.for, noteName)}`;
    if (named.some(isPrivate)) return;
    const types = impl.items.map((id) => crate.index[id]).filter((it) => it?.inner.assoc_type);
    const bindings = types.map((it) => `, ${it.name} = ${text(it.inner.assoc_type.type, name)}`).toSorted();
    lines.add(`${path}: impl ${header}${bindings.join("")}`.replaceAll(/\bSelf\b/g, self));
  }

  visit(crate.index[crate.root], crate.index[crate.root].name);
  return lines;
}

function isHidden({ attrs }) {
  return attrs.some((attribute) => attribute.other === "#[doc(hidden)]");
}

function fields(kind) {
  return kind.plain?.fields ?? kind.struct?.fields ?? kind.tuple ?? [];
}

function functionText({ generics, sig, header }, name) {
  const parameters = generics.params.filter(({ kind }) => kind.type && !kind.type.is_synthetic);
  const bounded = [
    ...parameters.map((it) => ({ type: { generic: it.name }, bounds: it.kind.type.bounds })),
    ...generics.where_predicates.flatMap((it) => it.bound_predicate ?? []),
  ];
  const bounds = bounded.flatMap((it) => it.bounds.map((bound) => `${text(it.type, name)}: ${text(bound, name)}`));
  const inputs = sig.inputs.map(([, type]) => text(type, name)).join(", ");
  const output = `${header.is_async ? "async " : ""}${text(sig.output ?? { tuple: [] }, name)}`;
  return `(${inputs}) -> ${output}${bounds.length > 0 ? ` where ${bounds.toSorted().join(", ")}` : ""}`;
}

/** A type or a bound. Types are named without their modules, which are private and may change. */
function text(node, name) {
  const [[kind, inner]] = Object.entries(node);
  const list = (nodes, separator) => nodes.map((it) => text(it, name)).join(separator);
  switch (kind) {
    case "resolved_path":
      return pathText(inner, name);
    case "trait_bound":
      return `${inner.modifier === "maybe" ? "?" : ""}${pathText(inner.trait, name)}`;
    case "borrowed_ref":
      return `&${inner.lifetime === "'static" ? "'static " : ""}${inner.is_mutable ? "mut " : ""}${text(inner.type, name)}`;
    case "tuple":
      return `(${list(inner, ", ")})`;
    case "slice":
      return `[${text(inner, name)}]`;
    case "array":
      return `[${text(inner.type, name)}; ${inner.len}]`;
    case "impl_trait":
      return `impl ${list(inner, " + ")}`;
    case "dyn_trait":
      return `dyn ${inner.traits.map((it) => pathText(it.trait, name)).join(" + ")}`;
    case "qualified_path":
      return `${text(inner.self_type, name)}::${inner.name}`;
    case "type":
    case "equality":
      return text(inner, name);
    case "constraint":
      return list(inner, " + ");
    case "lifetime":
    case "outlives":
      return inner === "'static" ? inner : "'_";
    default:
      return typeof inner === "string" ? inner : JSON.stringify(node, (key, it) => (key === "id" ? undefined : it));
  }
}

function pathText(path, name) {
  const { angle_bracketed: angled, parenthesized: call } = path.args ?? {};
  if (call) return name(path) + text({ tuple: call.inputs }, name) + (call.output ? ` -> ${text(call.output, name)}` : "");
  const args = [
    ...(angled?.args ?? []).map((it) => text(it, name)),
    ...(angled?.constraints ?? []).map((it) => `${it.name} = ${text(it.binding, name)}`),
  ];
  return name(path) + (args.length > 0 ? `<${args.join(", ")}>` : "");
}
