// What every page shows: which contract this service mints on.

import { byId, say } from "./dom.js";
import { readProvider } from "./service.js";

export const provider = readProvider();

provider.then(
  ({ contract, network }) => say(byId("deployment"), `${contract} on ${network === "custom" ? "a custom network" : network}`),
  () => say(byId("deployment"), "The service did not name its contract."),
);
