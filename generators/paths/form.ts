import { posix } from "node:path";
import { hasControlCharacter, shown } from "../text.ts";

export interface Fault {
  message: string;
  help?: string;
}

/** Nearly every path: names of visible ASCII, none of them `.` or `..`. It needs no closer look. */
const ORDINARY = /^(?:\/(?!\.\.?(?:\/|$))[!-.0-~]+)+$/;

/** Why this is not the one plain way to write an absolute path; undefined if it is. */
export function pathFault(path: string): Fault | undefined {
  if (path.length <= 255 && ORDINARY.test(path)) return undefined;
  const fault = (reason: string, help?: string) => ({ message: `the path ${shown(path)} ${reason}`, help });
  if (!path.startsWith("/")) return fault("is not absolute", "start it with a slash");
  if (hasControlCharacter(path)) return fault("holds a control character");
  const normal = posix.normalize(path).replace(/(.)\/$/, "$1");
  if (normal !== path) return fault("is not in its plain form", `write ${shown(normal)}`);
  if (Buffer.byteLength(path) > 4095) return fault("is longer than 4095 bytes");
  if (path.split("/").some((name) => Buffer.byteLength(name) > 255)) return fault("has a name longer than 255 bytes");
  return undefined;
}

/** Whether the path is that directory or lies beneath it. */
export const isWithin = (path: string, directory: string): boolean =>
  path === directory || path.startsWith(`${directory}/`);

/** The directories above a path, nearest first, without the root. */
export function ancestors(path: string): string[] {
  const found: string[] = [];
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) found.push(path.slice(0, end));
  return found;
}
