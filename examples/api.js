// An API that knows nothing of NEAR, keys or quotas. `rodit gateway` stands in front of it, and says
// who is calling. It listens on loopback only, so that nobody can go round the gateway.
//
//   node api.js [PORT]
import express from "express";

/**
 * Each token's notes. The token's id is the caller's identity.
 * @type {Map<string | undefined, string[]>}
 */
const notes = new Map();
/** @param {express.Request} request */
const notesOf = (request) => notes.get(request.get("Rodit-Token-Id")) ?? [];

const app = express();

app.get("/health", (_, response) => response.json({ ok: true }));

app.get("/notes", (request, response) => {
  // The owner is empty unless the holder's own account has confirmed the token.
  response.json({ owner: request.get("Rodit-Owner") || null, notes: notesOf(request) });
});

app.post("/notes", express.json(), (request, response) => {
  const text = request.body?.text;
  if (typeof text !== "string") {
    response.status(400).json({ error: 'send JSON such as {"text": "hello"}' });
    return;
  }
  notes.set(request.get("Rodit-Token-Id"), [...notesOf(request), text]);
  response.status(201).json({ text });
});

const server = app.listen(Number(process.argv[2] ?? 3000), "127.0.0.1", (error) => {
  if (error) throw error;
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  console.log(`http://127.0.0.1:${port}`);
});
