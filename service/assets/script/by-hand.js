// The commands that submit a downloaded order.

import { hasConfig, nearSubmit, roditMint } from "./commands.js";
import { make } from "./dom.js";
import { snippet } from "./snippet.js";
import { moment } from "./words.js";

/**
 * @param {import("./fate.js").Method} method
 * @param {import("./service.js").Order} order
 * @param {string | undefined} deposit The contract's figure, without which there is no command for NEAR CLI.
 * @param {import("./service.js").Provider} provider
 */
export function submitCommands(method, order, deposit, provider) {
  const isCustom = provider.network === "custom";
  const addConnection = "First add this chain as a connection named “custom”, with near config add-connection.";
  return [
    snippet("With rodit", roditMint(order, provider), isCustom && !hasConfig(provider) ? "Add --network with this chain’s RPC URL." : ""),
    ...(deposit ? [snippet("Or with NEAR CLI", nearSubmit(method, order, provider, deposit), isCustom ? addConnection : "")] : []),
    make("p", { className: "hint" }, `Run it in the folder that has the order, by ${moment(order.terms.deadline)}.`),
  ];
}
