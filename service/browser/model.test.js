// The scripts that touch no page, which need neither a browser nor a service.

await import("./model/histories.js");
await import("./model/rules.js");
await import("./model/text.js");
