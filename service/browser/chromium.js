// The system's Chromium, able to reach loopback and nothing else.

import { existsSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { chromium } from "playwright-core";

/** A name for loopback that the browser does not count as a secure context. */
export const INSECURE_HOST = "insecure.test";

export function launchChromium() {
  const name = process.env.CHROMIUM || "chromium";
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = folders.map((folder) => resolve(folder, name)).find(existsSync);
  if (!executablePath) throw new Error(`There is no ${name}. Install Chromium, or set CHROMIUM to its path.`);
  return chromium.launch({
    executablePath,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-gpu",
      "--disable-quic",
      "--disable-sync",
      "--no-proxy-server",
      `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
    ],
  });
}
