// A request's form: its values, the error beside each field, and what was typed before Back or a reload.

import { byId, make, setText } from "./dom.js";
import { publicKeyFault } from "./key.js";
import { Problem } from "./service.js";
import { showInPlaceOfPrice } from "./ticket.js";
import { readTyped } from "./typed.js";
import { forBuyers } from "./words.js";

/** @import { FieldError, Fields } from "./service.js" */

/** @param {HTMLInputElement} input */
const isChoice = ({ type }) => type === "checkbox" || type === "radio";

/** @param {HTMLInputElement} input */
const nameInHistory = (input) => input.id || `${input.dataset.noLimitFor ?? input.name} ${input.value}`;

/** @param {HTMLInputElement} input */
const isPublic = (input) => input.name !== "public_key" || !publicKeyFault(input.value.trim());

/** @param {unknown} thrown */
export function showNoForm(thrown) {
  setText(byId("problem"), `${Problem.from(thrown).message}\nNothing can be signed now. Reload the page to try again.`);
  showInPlaceOfPrice("No price", "");
}

export class RequestForm {
  #element = byId("request", HTMLFormElement);
  #inputs = [...this.#element.querySelectorAll("input")];
  #named = this.#inputs.filter((input) => input.name && !isChoice(input));
  #defaults;
  #tickedRoutes;

  /**
   * @param {Fields} defaults
   * @param {() => string[]} [tickedRoutes]
   */
  constructor(defaults, tickedRoutes) {
    this.#defaults = defaults;
    this.#tickedRoutes = tickedRoutes;
    for (const input of this.#element.querySelectorAll(".field > input")) addErrorSlot(input);
    for (const input of this.#named) {
      // An optional field takes its default by being left out.
      const value = "optional" in input.dataset ? "" : (defaults[input.name] ?? "");
      const noLimit = this.#noLimitBox(input);
      // What was typed while the defaults were on their way is kept.
      if (input.value || noLimit?.checked) continue;
      if (noLimit?.value === value) noLimit.checked = true;
      else input.value = value;
    }
    this.#restore();
    this.#element.addEventListener("change", () => this.#remember());
    this.#element.addEventListener("input", ({ target }) => {
      if (target instanceof HTMLElement) this.clearErrors([target.dataset.noLimitFor ?? target.closest("fieldset[id]")?.id ?? target.id]);
    });
    this.onEdit(() => {
      for (const input of this.#named) input.disabled = this.#noLimitBox(input)?.checked ?? false;
    });
  }

  /** @param {(fields: Fields) => void} listener It is also called at once. */
  onEdit(listener) {
    this.#element.addEventListener("input", () => listener(this.values()));
    listener(this.values());
  }

  /**
   * @param {string} label The button's.
   * @param {(fields: Fields) => Promise<void>} submit What it throws is shown beside the fields.
   */
  onSubmit(label, submit) {
    const button = byId("sign", HTMLButtonElement);
    this.#element.addEventListener("submit", async (event) => {
      event.preventDefault();
      if (button.ariaDisabled) return;
      button.ariaDisabled = "true";
      this.#remember();
      this.clearErrors();
      setText(byId("problem"), "");
      try {
        const fields = this.values();
        const fault = fields.public_key && publicKeyFault(fields.public_key);
        if (fault) throw Problem.ofField("public_key", fault);
        await submit(fields);
      } catch (thrown) {
        setText(byId("problem"), this.showErrors(Problem.from(thrown).errors).join("\n"));
        this.#focusError();
      }
      button.ariaDisabled = null;
    });
    setText(button, label);
    button.disabled = false;
  }

  /**
   * A limit that was emptied is sent empty, to be refused: left out, it would silently take its
   * default, which is the widest there is.
   * @returns {Fields}
   */
  values() {
    const given = this.#named.flatMap((input) => {
      const noLimit = this.#noLimitBox(input);
      const value = noLimit?.checked ? noLimit.value : readTyped(input.name, input.value);
      const isOptional = "optional" in input.dataset || !this.#defaults[input.name];
      return isOptional && !value ? [] : [[input.name, value]];
    });
    return { ...Object.fromEntries(given), ...(this.#tickedRoutes && { permissioned_routes: JSON.stringify(this.#tickedRoutes()) }) };
  }

  /** @param {string[]} [fields] Default: all. */
  clearErrors(fields) {
    for (const error of this.#element.querySelectorAll(".error")) {
      const field = error.id.replace(/-error$/, "");
      if (fields && !fields.includes(field)) continue;
      setText(error, "");
      byId(field).ariaInvalid = null;
    }
  }

  /**
   * Shows each error beside its field, and returns the messages that belong to none on this form.
   * @param {FieldError[]} errors
   */
  showErrors(errors) {
    // A quote and a signer may both refuse the same field.
    this.clearErrors(errors.flatMap(({ field }) => field ?? []));
    // An operator knows the fields by their names in rodit.toml, and a buyer does not.
    const isBuyer = this.#element.dataset.profile === "client";
    return errors.flatMap(({ field, message: refusal }) => {
      const message = isBuyer ? forBuyers(refusal) : refusal;
      const error = field && document.getElementById(`${field}-error`);
      if (!error) return message;
      error.append(error.textContent ? `\n${message}` : message);
      byId(field).ariaInvalid = "true";
      error.closest("details")?.setAttribute("open", "");
      return [];
    });
  }

  #focusError() {
    /** @type {HTMLElement | null} */
    const first = this.#element.querySelector('[aria-invalid="true"]');
    const control = first instanceof HTMLInputElement && first.disabled ? this.#noLimitBox(first) : first;
    (control ?? byId("problem")).focus();
  }

  /**
   * The checkbox that removes this input's limit. Its value is what the field then holds.
   * @param {HTMLInputElement} input
   * @returns {HTMLInputElement | null}
   */
  #noLimitBox(input) {
    return this.#element.querySelector(`[data-no-limit-for="${input.name}"]`);
  }

  /** The page's entry in the history keeps all but what may be a secret. */
  #remember() {
    const kept = [...this.#named.filter(isPublic), ...this.#inputs.filter(isChoice)];
    history.replaceState(Object.fromEntries(kept.map((input) => [nameInHistory(input), isChoice(input) ? input.checked : input.value])), "");
  }

  #restore() {
    for (const input of this.#inputs) {
      const value = history.state?.[nameInHistory(input)];
      if (value === undefined) continue;
      input[isChoice(input) ? "checked" : "value"] = /** @type {never} */ (value);
      if (value) input.closest("details")?.setAttribute("open", "");
    }
    document.getElementById("route-list")?.dispatchEvent(new Event("input"));
  }
}

/**
 * Gives an input a place for its error, and has both that and its hint read out with it.
 * @param {Element} input
 */
function addErrorSlot(input) {
  const error = make("p", { id: `${input.id}-error`, className: "error", ariaLive: "polite" });
  input.after(error);
  input.parentElement?.querySelector(".hint")?.setAttribute("id", `${input.id}-hint`);
  input.setAttribute("aria-describedby", `${error.id} ${input.id}-hint`);
}
