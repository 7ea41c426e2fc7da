// What every page shows: which contract this service mints on, and what went wrong.

import { byId, setText } from "./dom.js";
import { Problem, readProvider } from "./service.js";
import { forBuyers } from "./words.js";

export const provider = readProvider();

provider.then(
  ({ contract, network }) => setText(byId("deployment"), `${contract} on ${network === "custom" ? "a custom network" : network}`),
  () => setText(byId("deployment"), "The service did not name its contract."),
);

/**
 * @param {unknown} thrown
 * @param {string} [id] The note that shows it.
 */
export function showProblem(thrown, id = "problem") {
  setText(byId(id), Problem.from(thrown).errors.map(({ message }) => forBuyers(message)).join("\n"));
  byId(id).scrollIntoView({ block: "nearest" });
}
