// Compares two ABIs of the contract, as a program written against the older one would see them.

import { isDeepStrictEqual } from "node:util";

/** These say nothing about which values are valid. */
const ANNOTATIONS = ["default", "description", "title"];
/** These may differ, and are compared part by part. Every other keyword must be equal. */
const STRUCTURE = ["additionalProperties", "items", "properties", "required"];

/** A sentence for each thing that `released` offered and `current` has lost or changed. */
export function abiBreaks(released, current) {
  return released.body.functions.flatMap((before) => {
    const after = current.body.functions.find(({ name }) => name === before.name);
    if (!after) return [`${before.name} is gone`];
    const changed = Object.entries(convention(before))
      .filter(([name, value]) => !isDeepStrictEqual(value, convention(after)[name]))
      .map(([name]) => `${before.name} has changed its ${name}`);
    const args = [argumentsOf(released, before), argumentsOf(current, after)];
    changed.push(...schemaBreaks(...args, `${before.name}(…)`, "argument"));
    if (!before.result) return changed;
    if (!after.result) return [...changed, `${before.name} has lost its result`];
    const results = [forms(released, before.result.type_schema), forms(current, after.result.type_schema)];
    return [...changed, ...schemaBreaks(...results, `${before.name}→result`, "result")];
  });
}

function convention({ kind, modifiers = [], params, result }) {
  const encoding = [params, result].map((part) => part?.serialization_type ?? "json");
  return { kind, modifiers: modifiers.toSorted(), encoding };
}

/** A method's arguments, as the one object in which they are sent. */
function argumentsOf(abi, method) {
  const args = (method.params?.args ?? []).map(({ name, type_schema }) => [name, forms(abi, type_schema)]);
  const required = args.filter(([, choices]) => !choices.some(({ type }) => type === "null"));
  return [{ type: "object", properties: Object.fromEntries(args), required: required.map(([name]) => name) }];
}

/** The forms that a value may take, each of one type, with references and annotations resolved. */
function forms(abi, schema) {
  if (schema === true) return [{}];
  if (schema.$ref) return forms(abi, abi.body.root_schema.definitions[schema.$ref.split("/").at(-1)]);
  if (schema.allOf?.length === 1) return forms(abi, schema.allOf[0]);
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return choices.flatMap((choice) => forms(abi, choice));
  if (Array.isArray(schema.type)) return schema.type.flatMap((type) => forms(abi, { ...schema, type }));
  if (schema.type === "null") return [{ type: "null" }];

  const form = without(ANNOTATIONS, schema);
  if (form.items) form.items = forms(abi, form.items);
  if (form.additionalProperties) form.additionalProperties = forms(abi, form.additionalProperties);
  const members = Object.entries(form.properties ?? {}).map(([name, member]) => [name, forms(abi, member)]);
  return [{ ...form, properties: Object.fromEntries(members) }];
}

/** An argument may gain forms. A result may not, since old programs could not read them. */
function schemaBreaks(before, after, place, role) {
  const lost = before.flatMap((old) => {
    const candidates = after.filter(({ type }) => type === old.type);
    const attempts = candidates.map((form) => formBreaks(old, form, place, role));
    return attempts.toSorted((a, b) => a.length - b.length)[0] ?? [`${place} can no longer be ${old.type}`];
  });
  if (lost.length > 0 || role === "argument") return lost;
  const isKnown = (form) => before.some((old) => formBreaks(old, form, place, role).length === 0);
  return after.filter((form) => !isKnown(form)).map(({ type }) => `${place} has a new form, of type ${type}`);
}

function formBreaks(before, after, place, role) {
  if (!isDeepStrictEqual(without(STRUCTURE, before), without(STRUCTURE, after))) {
    return [`${place} has changed its format or limits`];
  }
  const breaks = memberBreaks(before, after, place, role);
  for (const keyword of ["items", "additionalProperties"]) {
    if (before[keyword]) breaks.push(...schemaBreaks(before[keyword], after[keyword] || [], `${place}[]`, role));
  }
  return breaks;
}

function memberBreaks(before, after, place, role) {
  const [old, now] = [before.properties ?? {}, after.properties ?? {}];
  const breaks = Object.keys(old).flatMap((name) =>
    name in now ? schemaBreaks(old[name], now[name], `${place}.${name}`, role) : [`${place}.${name} is gone`],
  );
  const report = (names, others, what) => {
    for (const name of names ?? []) if (!others?.includes(name)) breaks.push(`${place}.${name} ${what}`);
  };
  const [wasClosed, isClosed] = [before, after].map((form) => form.additionalProperties === false);
  if (role === "argument") {
    report(after.required, before.required, "is now required");
    if (isClosed && !wasClosed) breaks.push(`${place} now refuses unknown members`);
  } else {
    report(before.required?.filter((name) => name in now), after.required, "may now be missing");
    if (wasClosed) report(Object.keys(now), Object.keys(old), "is new, where readers refuse unknown members");
  }
  return breaks;
}

function without(keywords, schema) {
  return Object.fromEntries(Object.entries(schema).filter(([keyword]) => !keywords.includes(keyword)));
}
