// The topics share one process, so that the demo and the browser start once.

await import("./tests/checkout.js");
await import("./tests/returning.js");
await import("./tests/holding.js");
await import("./tests/limits.js");
await import("./tests/sale.js");
await import("./tests/minting.js");
await import("./tests/forms.js");
await import("./tests/safety.js");
await import("./tests/access.js");
