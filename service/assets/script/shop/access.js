// The part of a token's page that needs its key: the API key, the first call, the usage and the key's file.

import { byId, make, onClick, saveJson, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { keyFileName, keyFileOf } from "../key.js";
import { snippet } from "../snippet.js";
import { keyring, purchases } from "./browser.js";
import { readCredential } from "./credential.js";
import { curl, firstPath, logins } from "./first-call.js";
import { bearerOf, explainRefusal, readUsage } from "./usage.js";

/** @import { Provider, Token } from "../service.js" */
/** @import { Credential } from "./credential.js" */

const MAX_FILE_BYTES = 16_384;
const FORGET =
  "This browser may have the only copy of this token’s key. Unless you have saved the API key or the key file, " +
  "you will have to replace the key to use the token. Saved copies go on working. Forget it?";

export class Access {
  /** @type {Credential | undefined} */
  credential;
  #token;
  #provider;
  #isActive;
  #url;

  /**
   * @param {Token} token
   * @param {Provider} provider
   * @param {boolean} isActive
   */
  constructor(token, provider, isActive) {
    this.#token = token;
    this.#provider = provider;
    this.#isActive = isActive;
    this.#url = provider.api_url + firstPath(token);
  }

  async start() {
    const publicKey = this.#token.public_key ?? "";
    const file = byId("key-file", HTMLInputElement);
    const typed = byId("api-key", HTMLInputElement);
    file.addEventListener("change", async () => {
      const [chosen] = file.files ?? [];
      if (chosen) await this.#accept(await chosen.slice(0, MAX_FILE_BYTES).text(), chosen.name);
    });
    byId("api-key-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#accept(typed.value);
    });
    onClick("save-key", () => this.credential && saveJson(this.#offerLogins(keyFileName(publicKey)), keyFileOf(this.credential.secret)));
    onClick("refresh-usage", () => this.#showUsage());
    onClick("forget-key", () => {
      if (!confirm(FORGET)) return;
      keyring.forget(publicKey);
      location.reload();
    });
    byId("api-key-form").hidden = !this.#provider.api_keys;
    byId("oauth", HTMLDetailsElement).open ||= !this.#provider.api_keys;
    const savedAs = purchases.all().find((purchase) => purchase.publicKey === publicKey)?.keyFile;
    if (savedAs) setText(byId("saved-as"), `You saved it as ${savedAs}.`);
    this.#offerLogins(savedAs ?? keyFileName(publicKey));

    const kept = await keyring.read(publicKey);
    this.credential = kept ? await readCredential(kept, this.#token, this.#provider).catch(() => undefined) : undefined;
    await this.#show();
  }

  /**
   * @param {string} text
   * @param {string} [fileName]
   */
  async #accept(text, fileName) {
    setText(byId("key-problem"), "");
    try {
      this.credential = await readCredential(text, this.#token, this.#provider);
      if (keyring.canKeep) await keyring.keep(this.credential.publicKey, this.credential.secret);
    } catch (thrown) {
      return showProblem(thrown, "key-problem");
    }
    if (fileName && this.credential.sign) this.#offerLogins(fileName);
    setText(byId("renew-problem"), "");
    return this.#show();
  }

  async #show() {
    const { apiKey, sign } = this.credential ?? {};
    byId("no-key").hidden = this.credential !== undefined;
    byId("key-file-field").hidden = sign !== undefined;
    byId("save-key").hidden = !sign;
    byId("forget-key").hidden = !this.credential || !keyring.canKeep;
    byId("usage").hidden = !this.credential || !this.#isActive;
    if (apiKey) {
      const note = "Send it as Authorization: Bearer, or as X-Api-Key. Keep it as you would a password.";
      byId("calls").replaceChildren(snippet("Your API key", apiKey, note), snippet("First call", curl(this.#url, apiKey)));
    }
    if (this.#isActive) await this.#showUsage();
  }

  async #showUsage() {
    if (!this.credential) return;
    setText(byId("usage-problem"), "");
    byId("usage-report").replaceChildren();
    try {
      const bearer = await bearerOf(this.#token, this.#provider, this.credential);
      const note = "This API takes no lasting key, so this call works for one session. Your programs log in with the key’s file.";
      if (!this.credential.apiKey) byId("calls").replaceChildren(snippet("First call", curl(this.#url, bearer), note));
      byId("usage-report").replaceChildren(...(await readUsage(this.#provider, bearer)));
    } catch (thrown) {
      setText(byId("usage-problem"), explainRefusal(thrown));
    }
  }

  /** @param {string} file The key's. It is returned. */
  #offerLogins(file) {
    const target = { api: this.#provider.api_url ?? "", id: this.#token.token_id, file, url: this.#url };
    const buttons = logins(target, this.#provider).map(([name, code, needs]) => {
      const button = make("button", { type: "button" }, name);
      button.addEventListener("click", () => {
        for (const other of buttons) other.ariaPressed = String(other === button);
        const block = snippet("Log in and call", code, `${needs} Run it in the folder that has your key file, under this name.`);
        block.querySelector("pre")?.setAttribute("tabindex", "0");
        byId("login").replaceChildren(block);
      });
      return button;
    });
    byId("languages").replaceChildren(...buttons);
    buttons[0]?.click();
    return file;
  }
}
