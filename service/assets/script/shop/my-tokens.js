// An account's tokens for this API.

import { badge, byId, make, setText } from "../dom.js";
import { provider, showProblem } from "../frame.js";
import { now, readPlans, readTokensOf, urlOf } from "../service.js";
import * as words from "../words.js";
import { tokenPage } from "./browser.js";
import { askForBuyer } from "./connect.js";

/** @import { HeldToken, Plan } from "../service.js" */

/** An account may hold many tokens of other APIs, and each page is a read of the chain. */
const PAGES_AT_ONCE = 5;

/** The plans only name the tokens, which are otherwise known by their quotas. */
const plansReply = readPlans().then(({ plans }) => plans, () => []);

/** @type {{ account: string, next: number | null, tokens: HeldToken[] } | undefined} */
let listing;

byId("more").addEventListener("click", () => readMore().catch(showFailure));
provider
  .then((about) =>
    askForBuyer(about, (buyer) => {
      listing = buyer && { account: buyer.account, next: 0, tokens: [] };
      byId("tokens").replaceChildren();
      readMore().catch(showFailure);
    }),
  )
  .catch(showProblem);

/** @param {unknown} thrown */
function showFailure(thrown) {
  setText(byId("state"), "");
  byId("more").hidden = false;
  showProblem(thrown);
}

async function readMore() {
  const mine = listing;
  byId("more").hidden = true;
  setText(byId("problem"), "");
  setText(byId("state"), mine ? "Reading the chain…" : "");
  if (!mine) return;
  for (let pages = 0; pages < PAGES_AT_ONCE && mine.next !== null; pages += 1) {
    const { tokens, next } = await readTokensOf(mine.account, mine.next);
    mine.tokens.push(...tokens);
    mine.next = next;
  }
  const plans = await plansReply;
  if (mine !== listing) return;
  // An id begins with its time, so this puts the newest first.
  const tokens = mine.tokens.toSorted((a, b) => b.token_id.localeCompare(a.token_id));
  byId("tokens").replaceChildren(...tokens.map((token) => row(token, plans)));
  byId("more").hidden = mine.next === null;
  const none = ["This account has no token for this API. ", make("a", { href: urlOf("") }, "Choose a plan")];
  byId("state").replaceChildren(...(tokens.length === 0 && mine.next === null ? none : []));
}

/**
 * @param {HeldToken} token
 * @param {Plan[]} plans
 */
function row({ token_id: tokenId, status, holder_confirmed: isConfirmed, metadata }, plans) {
  const name = words.tokenName({ metadata }, plans);
  const quota = words.requests(metadata.max_requests, metadata.maxrq_window);
  const facts = [status === "revoked" ? "" : words.daysLeft(metadata.not_after, now()), quota === name ? "" : quota];
  const link = make(
    "a",
    { href: tokenPage(tokenId), className: "card held" },
    make("span", { className: "row" }, make("strong", { dir: "auto" }, name), badge(status), isConfirmed ? "" : badge("unconfirmed")),
    make("span", { className: "soft" }, facts.filter(Boolean).join(" · ")),
    make("code", { className: "hint" }, tokenId),
  );
  return make("li", {}, link);
}
