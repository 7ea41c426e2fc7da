// An Express app with the routes of `routers.rs`. It ignores case and a trailing slash, as Express does by default.
import { createRequire } from "node:module";

const express = createRequire(new URL("../../../examples/", import.meta.url))("express");
const [address, ...routes] = process.argv.slice(2);
const [host, port] = address.split(":");

const app = express();
for (const route of routes) {
  const pattern = encodeURI(route.replaceAll(":", "\\:"))
    .replaceAll("%5C", "\\")
    .replaceAll(/%7B\*(\w+)%7D/g, "*$1")
    .replaceAll(/%7B(\w+)%7D/g, ":$1");
  app.all(pattern, (request, response) => response.json([route, request.get("Rodit-Route")]));
}
app.listen(Number(port), host);
