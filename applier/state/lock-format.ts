/** What a lock file is made of. `lock-file.ts` reads and writes it, and is loaded only where there is one. */

import { join } from "node:path";

export const format = 1;
export const HOST_ID = /^[0-9a-f]{8}$/;
export const MACHINE_ID = /^[0-9a-f]{32}$/;
export const PUBLIC_KEY = /^[\w@.-]+ [A-Za-z0-9+/=]+$/;
export const ACCOUNT = /^(user|group):[^\s:]+$/;
export const MODE = /^[0-7]{4}$/;

export function lockPath(folder: string): string {
  return join(folder, "hostc.lock");
}
