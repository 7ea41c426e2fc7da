// Values as the pages themselves write them, turned into what the service takes. Anything else is
// passed on as it is, for the service to judge.

/** @type {Record<string, bigint>} */
const SECONDS = { second: 1n, minute: 60n, hour: 3600n, day: 86_400n };

/**
 * The pages group digits in threes with commas, so only that is read as grouping.
 * @param {string} text
 */
const ungrouped = (text) => text.replace(/^[1-9]\d{0,2}(,\d{3})+(?![\d,.])/, (number) => number.replaceAll(",", ""));

/** @param {string} text */
const count = (text) => ungrouped(text).replace(/\s+requests?$/i, "").replace(/^unlimited$/i, "0");

/** @param {string} text */
function seconds(text) {
  const [, amount = "1", unit = ""] = /^(?:per\s+)?(\d+)?\s*(second|minute|hour|day)s?$/.exec(ungrouped(text).toLowerCase()) ?? [];
  return SECONDS[unit] ? String(BigInt(amount) * SECONDS[unit]) : count(text);
}

/** @param {string} text */
const networks = (text) => text.replace(/^anywhere$/i, "0.0.0.0/0");

/** @type {Record<string, (text: string) => string>} */
const READERS = {
  allowed_cidr: networks,
  allowed_iso3166list: (text) => text.replace(/^worldwide$/i, "WLD"),
  jwt_duration: seconds,
  max_requests: count,
  maxrq_window: seconds,
  webhook_cidr: networks,
};

/**
 * @param {string} field
 * @param {string} text
 */
export const readTyped = (field, text) => READERS[field]?.(text.trim()) ?? text.trim();
