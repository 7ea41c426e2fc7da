// A form's values, and the error beside each field.

import { byId, make, setText } from "./dom.js";
import { forBuyers } from "./words.js";

/** @import { FieldError, Fields } from "./service.js" */

export class RequestForm {
  #element;
  #inputs;
  #defaults;

  /**
   * @param {HTMLFormElement} element
   * @param {Fields} defaults
   */
  constructor(element, defaults) {
    this.#element = element;
    this.#defaults = defaults;
    this.#inputs = [...element.querySelectorAll("input")].filter((input) => input.name);
    for (const input of element.querySelectorAll(".field > input")) addErrorSlot(input);
    for (const input of this.#inputs) {
      // An optional field takes its default by being left out.
      const value = "optional" in input.dataset ? "" : (defaults[input.name] ?? "");
      const noLimit = this.#noLimitBox(input);
      // What was typed while the defaults were on their way is kept.
      if (!input.value && !noLimit?.checked) {
        if (noLimit?.value === value) noLimit.checked = true;
        else input.value = value;
      }
      const updateDisabled = () => (input.disabled = noLimit?.checked ?? false);
      noLimit?.addEventListener("input", updateDisabled);
      updateDisabled();
    }
    element.addEventListener("input", ({ target }) => {
      if (target instanceof HTMLElement) this.clearErrors([target.dataset.noLimitFor ?? target.closest("fieldset[id]")?.id ?? target.id]);
    });
  }

  /**
   * The checkbox that removes this input's limit. Its value is what the field then holds.
   * @param {HTMLInputElement} input
   * @returns {HTMLInputElement | null}
   */
  #noLimitBox(input) {
    return this.#element.querySelector(`[data-no-limit-for="${input.name}"]`);
  }

  /**
   * A limit that was emptied is sent empty, to be refused: left out, it would silently take its
   * default, which is the widest there is.
   * @returns {Fields}
   */
  values() {
    const given = this.#inputs.flatMap((input) => {
      const noLimit = this.#noLimitBox(input);
      const value = noLimit?.checked ? noLimit.value : input.value;
      const isOptional = "optional" in input.dataset || !this.#defaults[input.name];
      return isOptional && !value.trim() ? [] : [[input.name, value]];
    });
    return Object.fromEntries(given);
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

  /** Moves to the first field that has an error, and says whether there is one. */
  focusError() {
    /** @type {HTMLElement | null} */
    const first = this.#element.querySelector('[aria-invalid="true"]');
    const control = first instanceof HTMLInputElement && first.disabled ? this.#noLimitBox(first) : first;
    control?.focus();
    return control !== null;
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
