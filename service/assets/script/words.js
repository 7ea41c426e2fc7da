// Stored values in plain words. Nothing here decides what is valid: text that is not in the stored
// form is shown as it is.

const YOCTO_DIGITS = 24;
const NEVER = "1970-01-01";
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" });
const REGIONS = new Intl.DisplayNames("en", { type: "region" });
/** @type {[bigint, string][]} */
const UNITS = [
  [86_400n, "day"],
  [3600n, "hour"],
  [60n, "minute"],
];

/** @param {string} text */
const number = (text) => (/^\d+$/.test(text.trim()) ? BigInt(text) : undefined);

/**
 * @param {bigint} amount
 * @param {string} noun
 */
const count = (amount, noun) => `${amount.toLocaleString("en")} ${noun}${amount === 1n ? "" : "s"}`;

/** @param {string} word */
export const capital = (word) => word.charAt(0).toUpperCase() + word.slice(1).replaceAll("_", " ");

/**
 * In NEAR, never rounded.
 * @param {string} yocto
 */
export function near(yocto) {
  const digits = BigInt(yocto).toString().padStart(YOCTO_DIGITS + 1, "0");
  const fraction = digits.slice(-YOCTO_DIGITS).replace(/0+$/, "");
  return `${digits.slice(0, -YOCTO_DIGITS)}${fraction && "."}${fraction} NEAR`;
}

/** @param {bigint} seconds */
function duration(seconds) {
  const [size, unit] = UNITS.find(([length]) => seconds % length === 0n) ?? [1n, "second"];
  return count(seconds / size, unit);
}

/** @param {string} text */
export function session(text) {
  const seconds = number(text);
  if (seconds === undefined) return text;
  return seconds === 0n ? "Unlimited" : duration(seconds);
}

/**
 * @param {string} maxRequests
 * @param {string} window
 */
export function quota(maxRequests, window) {
  const [requests, seconds] = [number(maxRequests), number(window)];
  if (requests === 0n) return "Unlimited";
  if (requests === undefined || seconds === undefined) return "";
  const period = seconds === 0n ? "in all" : `per ${duration(seconds).replace(/^1 /, "")}`;
  return `${count(requests, "request")} ${period}`;
}

/** @param {string} text */
export function day(text) {
  const time = Date.parse(text);
  return Number.isNaN(time) ? text : DAY.format(time);
}

/** @param {string} text */
export const expiry = (text) => (text === NEVER ? "Never" : day(text));

/** @param {string} unixSeconds */
export function moment(unixSeconds) {
  const time = new Date(Number(unixSeconds) * 1000);
  return Number.isNaN(time.getTime()) ? `Unix time ${unixSeconds}` : `${MOMENT.format(time)} UTC`;
}

/** @param {string} text */
export const networks = (text) => (text === "0.0.0.0/0" ? "Anywhere" : text.replaceAll(/,\s*/g, ", "));

/** @param {string[]} codes */
const names = (codes) => codes.map((code) => (code === "WLD" ? "Worldwide" : REGIONS.of(code))).join(", ");

/** @param {string} stored A token's `allowed_iso3166list`. */
export function countries(stored) {
  /** @type {{ allow: string[], deny?: string[] }} */
  const { allow, deny } = JSON.parse(stored);
  return deny?.length ? `${names(allow)}, except ${names(deny)}` : names(allow);
}

/** @param {string} stored A route's value, such as `+60`. */
export function grant(stored) {
  const scope = { "+": "Entity and properties", "-": "Properties only" }[stored.charAt(0)] ?? "Entity only";
  const rate = BigInt(stored.replace(/^[+-]/, ""));
  return rate === 0n ? scope : `${scope} · ${rate.toLocaleString("en")} per minute`;
}

/** @param {number} amount */
export const routeCount = (amount) => count(BigInt(amount), "route");

/** @param {number} amount */
export const dayCount = (amount) => count(BigInt(amount), "day");
