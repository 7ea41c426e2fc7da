// Keeps the client page's price in step with its limits.

import { byId, setText } from "../dom.js";
import { describeChanges } from "../routes.js";
import { readPrice, Problem } from "../service.js";
import { showInPlaceOfPrice, showPrice } from "../ticket.js";

/** @import { RequestForm } from "../fields.js" */
/** @import { Fields, Provider } from "../service.js" */

const PRICED = ["not_after", "max_requests", "maxrq_window", "permissioned_routes"];
const TYPING_PAUSE_MS = 250;

export class LivePrice {
  #form;
  #provider;
  /**
   * The one request whose answer may be shown.
   * @type {Fields | undefined}
   */
  #current;

  /**
   * @param {RequestForm} form
   * @param {Provider} provider
   */
  constructor(form, provider) {
    this.#form = form;
    this.#provider = provider;
  }

  /** @param {Fields} fields */
  update(fields) {
    const request = Object.fromEntries(Object.entries(fields).filter(([name]) => PRICED.includes(name)));
    if (JSON.stringify(request) === JSON.stringify(this.#current)) return;
    const pause = this.#current ? TYPING_PAUSE_MS : 0;
    this.#current = request;
    // A limit that is still to be typed is not an error yet.
    if (Object.values(request).includes("")) return showInPlaceOfPrice("No price", "Fill in each limit.");
    byId("quote").ariaBusy = "true";
    setTimeout(() => this.#current === request && this.#fetchAndShow(request), pause);
  }

  /** @param {Fields} request */
  async #fetchAndShow(request) {
    const answer = await readPrice(request).catch((thrown) => Problem.from(thrown));
    if (this.#current !== request) return;
    this.#form.clearErrors(PRICED);
    const isRefused = answer instanceof Problem;
    setText(byId("route-changes"), isRefused ? "" : describeChanges(answer.dropped));
    if (!isRefused) return showPrice(answer.fee, this.#provider);
    const [otherError] = this.#form.showErrors(answer.errors);
    showInPlaceOfPrice("No price", otherError ?? "Correct the marked field.");
    // The fault is not the form's, so the next edit of any field asks again.
    if (otherError) this.#current = {};
  }
}
