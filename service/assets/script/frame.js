// What every page shows: which contract this service mints on, and what went wrong.

import { byId, make, setText } from "./dom.js";
import { Problem, readProvider, waits } from "./service.js";
import { forBuyers } from "./words.js";

const waiting = make("p", { id: "waiting", className: "note", role: "alert" });
let waiters = 0;

waits.show = (seconds) => {
  if (waiters === 0) {
    setText(waiting, `The shop limits how often one visitor may ask. Nothing is lost: this page goes on by itself in ${seconds} s.`);
    byId("main").append(waiting);
  }
  waiters += 1;
  return () => {
    waiters -= 1;
    if (waiters === 0) waiting.remove();
  };
};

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
