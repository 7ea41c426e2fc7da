// Stored values in plain words. Nothing here decides what is valid: text that is not in the stored
// form is shown as it is.

/** @import { Fields, Metadata, Plan } from "./service.js" */

const YOCTO_DIGITS = 24;
export const NEVER = "1970-01-01";
const DAY_MS = 86_400_000;
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" });
const LOCAL_MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });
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
 * @param {string | bigint} yocto
 */
export function near(yocto) {
  const digits = BigInt(yocto).toString().padStart(YOCTO_DIGITS + 1, "0");
  const fraction = digits.slice(-YOCTO_DIGITS).replace(/0+$/, "");
  return `${digits.slice(0, -YOCTO_DIGITS)}${fraction && "."}${fraction} NEAR`;
}

/** @param {string | bigint} yocto */
export const price = (yocto) => (BigInt(yocto) === 0n ? "Free" : near(yocto));

/**
 * In NEAR, rounded down to three decimals.
 * @param {string} yocto
 */
export const roughly = (yocto) => near(BigInt(yocto) - (BigInt(yocto) % 10n ** 21n));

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
  const [most, seconds] = [number(maxRequests), number(window)];
  if (most === 0n) return "Unlimited";
  if (most === undefined || seconds === undefined) return "";
  const period = seconds === 0n ? "in all" : `per ${duration(seconds).replace(/^1 /, "")}`;
  return `${count(most, "request")} ${period}`;
}

/**
 * A quota that stands with no label beside it.
 * @param {string} maxRequests
 * @param {string} window
 */
export const requests = (maxRequests, window) => (number(maxRequests) === 0n ? "Unlimited requests" : quota(maxRequests, window));

/** @param {string} text */
export function day(text) {
  const time = Date.parse(text);
  return Number.isNaN(time) ? text : DAY.format(time);
}

/** @param {string} text */
export const expiry = (text) => (text === NEVER ? "Never" : day(text));

/** @param {string} text */
export const lastDay = (text) => (text === NEVER ? "No last day" : day(text));

/**
 * The moment at which a token stops working, in the visitor's own time zone.
 * @param {string} notAfter
 */
export const end = (notAfter) => (notAfter === NEVER ? undefined : `${LOCAL_MOMENT.format(Date.parse(notAfter) + DAY_MS)}, your time`);

/**
 * What a renewal takes away, in one sentence or none.
 * @param {string[]} losses
 */
export const loses = (losses) => (losses.length === 0 ? "" : `The token at once loses ${new Intl.ListFormat("en").format(losses)}.`);

/**
 * The fees of a token's mint and of all its renewals.
 * @param {{ earlier_fees?: string, terms: { fee: string } }} token
 */
export function paid({ earlier_fees: earlier = "0", terms }) {
  const sum = BigInt(earlier) + BigInt(terms.fee);
  return sum === 0n ? "Nothing" : near(sum);
}

/**
 * Counting today. A token's days are those of UTC.
 * @param {string} notAfter
 * @param {number} now In Unix seconds.
 */
export function daysLeft(notAfter, now) {
  if (notAfter === NEVER) return "Never expires";
  const days = Date.parse(notAfter) / DAY_MS - Math.floor((now * 1000) / DAY_MS) + 1;
  if (days < 1) return `Ended on ${day(notAfter)}`;
  return days === 1 ? "Ends today" : `${dayCount(days)} left`;
}

/** @param {{ owner_id: string, holder_confirmed: boolean }} token */
export const holder = (token) => `${token.owner_id} (${token.holder_confirmed ? "confirmed" : "not confirmed"})`;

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

/**
 * What limits a route. The widest scope is the usual one, so it goes unsaid.
 * @param {string} stored A route's value, such as `+60`.
 */
export function grant(stored) {
  const scope = { "+": "", "-": "Properties only" }[stored.charAt(0)] ?? "Entity only";
  const rate = BigInt(stored.replace(/^[+-]/, ""));
  return [scope, rate === 0n ? "" : `${rate.toLocaleString("en")} per minute`].filter(Boolean).join(" · ");
}

/**
 * @param {string} stored A token's `permissioned_routes`.
 * @returns {[path: string, grant: string][]}
 */
export const readRoutes = (stored) => Object.entries(JSON.parse(stored).entities.methods);

/** @param {Pick<Metadata, "max_requests" | "maxrq_window">} limits Whether their quota never resets. */
export const isTotal = (limits) => limits.maxrq_window === "0" && limits.max_requests !== "0";

/**
 * @param {Pick<Plan, "max_requests" | "maxrq_window" | "routes">} plan
 * @param {Metadata} metadata
 */
export function hasLimitsOf({ max_requests: most, maxrq_window: window, routes }, metadata) {
  const held = new Map(readRoutes(metadata.permissioned_routes));
  const hasRoutes = routes.length === held.size && routes.every((route) => held.has(route));
  return hasRoutes && most === metadata.max_requests && window === metadata.maxrq_window;
}

/**
 * A token does not record its plan. It has a plan's name only if no other could have made it, and is
 * otherwise known by its quota. A total may be the sum of several packs, unless it was never renewed.
 * @param {{ metadata: Metadata, terms?: { deadline: string }, earlier_fees?: string }} token
 * @param {Plan[]} plans
 */
export function tokenName({ metadata, terms, earlier_fees: earlierFees }, plans) {
  const mayBeASum = isTotal(metadata) && (!terms || terms.deadline.startsWith("0") || earlierFees !== undefined);
  const [plan, another] = mayBeASum ? [] : plans.filter((each) => hasLimitsOf(each, metadata));
  return metadata.userselected_dn || (plan && !another ? plan.name : requests(metadata.max_requests, metadata.maxrq_window));
}

/**
 * A renewal's name, from what it does to the token.
 * @param {Fields} asked
 * @param {Metadata} before
 * @param {Metadata} after
 */
export function renewal({ plan, webhook_url: webhook }, before, after) {
  if (!plan) return webhook ? "New webhook and name" : "Custom renewal";
  if (isTotal(before) && isTotal(after)) return `Top up with ${plan}`;
  const routes = readRoutes(after.permissioned_routes).map(([route]) => route);
  return hasLimitsOf({ ...after, routes }, before) ? `Extend ${plan}` : `Move to ${plan}`;
}

/** @param {number} amount */
export const routeCount = (amount) => count(BigInt(amount), "route");

/** @param {number} amount */
export const dayCount = (amount) => count(BigInt(amount), "day");

/** @type {Record<string, string>} */
const FIELD_NAMES = {
  holder_signature: "the proof of your key",
  max_requests: "the number of requests",
  maxrq_window: "the period",
  not_after: "the last day",
  owner_id: "the account",
  permissioned_routes: "the list of routes",
  public_key: "the public key",
  token_id: "the token’s id",
  userselected_dn: "the name",
  webhook_url: "the webhook URL",
};

/**
 * The refusals that are worded for a provider or a programmer, and what a buyer is told instead.
 * @type {[RegExp, (...found: string[]) => string][]}
 */
const REWORDED = [
  [
    /^not_after is (\S+), but the offer's max_days allows (\d+) days ahead; end by ([\d-]+)/,
    (last, most, latest) => {
      const limit = `This shop sells at most ${dayCount(Number(most))} ahead, which today is until ${day(latest)}.`;
      const from = Date.parse(last) - (Number(most) - 1) * DAY_MS;
      return Number.isNaN(from) ? limit : `${limit} From ${DAY.format(from)} on, you can extend to ${day(last)}.`;
    },
  ],
  [/^max_requests is .*, but the offer's max_rate is (\d+) per (\d+) s;/, (most, window) => `This shop sells at most ${quota(most, window)}. Ask for fewer.`],
  [/^plan is ".*", but a quota of .* cannot become /, () => "A token cannot change to or from a pack of requests. Buy this plan as a new token."],
  [/^plan is "(.*?)", but (?:the plans are|this provider has no plans)/, (name) => `This shop no longer sells “${name}”. Go back to see what it sells now.`],
  [/^plan is "(.*?)", but that is a trial, and (\S+) is no new/, (name, account) => `“${name}” is for new customers, and ${account} is not one. Choose another plan.`],
  [/^plan is ".*", but the token has credit, .* until ([\d-]+)/, (from) => `Your token has paid days left, so it can move to this plan from ${day(from)} on.`],
  [/^at most \d+ such requests a minute/, () => "The shop limits how often one visitor may ask. Try again in a minute."],
];

/**
 * A refusal with a buyer's words in place of the fields' names and dates. What it quotes is left as it is.
 * @param {string} message
 */
export function forBuyers(message) {
  for (const [pattern, reword] of REWORDED) {
    const found = pattern.exec(message);
    if (found) return reword(...found.slice(1));
  }
  const plain = message.replace(/^plan is (?:".*?"|missing), but /, "").replaceAll(/"(?:[^"\\]|\\.)*"|\b[a-z]+_[a-z]+\b| \d{4}-\d\d-\d\d(?![\w.-]\w)/g, (found) =>
    found.startsWith(" ") ? ` ${day(found.trim())}` : (FIELD_NAMES[found] ?? found),
  );
  return /^[a-z]+ /.test(plain) ? plain.charAt(0).toUpperCase() + plain.slice(1) : plain;
}
