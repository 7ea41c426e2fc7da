// What every page shows: which contract this service mints on.

import { byId, setText } from "./dom.js";
import { readProvider } from "./service.js";

export const provider = readProvider();

provider.then(
  ({ contract, network }) => setText(byId("deployment"), `${contract} on ${network === "custom" ? "a custom network" : network}`),
  () => setText(byId("deployment"), "The service did not name its contract."),
);
