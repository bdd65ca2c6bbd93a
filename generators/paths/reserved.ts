import { shown } from "../text.ts";
import { type Entry, kindOf } from "./entry.ts";
import { ancestors, type Fault, isWithin } from "./form.ts";

const STATE = "/var/lib/hostc";
const ACCOUNT_FILES = new Set(["/etc/passwd", "/etc/shadow", "/etc/group", "/etc/gshadow"]);
const SYSTEM_DIRECTORIES = new Set(
  "/bin /boot /dev /etc /etc/ssh /home /lib /root /run /sbin /tmp /usr /usr/bin /usr/lib /usr/sbin".split(" "),
);

/** Why nothing of this kind may be put at this path; undefined if it may. */
export function reservedFault(entry: Entry, keyDirectory: string): Fault | undefined {
  const [kind, option, path] = [kindOf(entry), entry.option, entry.resource.path];
  if (ACCOUNT_FILES.has(path)) {
    return {
      message: `replacing ${path} would drop the accounts that the system and its packages made`,
      help: "declare accounts in `users` and `groups`",
    };
  }
  if (isWithin(path, "/proc") || isWithin(path, "/sys")) {
    return { message: `${shown(path)} belongs to the kernel`, help: "set kernel parameters in `sysctl`" };
  }
  if (isWithin(path, STATE) && option[0] !== "system" && !isWithin(path, keyDirectory)) {
    return { message: `${shown(path)} is inside ${STATE}, where hostc keeps its own state` };
  }
  if (path === "/" || (kind !== "directory" && (SYSTEM_DIRECTORIES.has(path) || ancestors(STATE).includes(path)))) {
    return { message: `${path} is a directory that the system depends on, and cannot be declared as a ${kind}` };
  }
  return undefined;
}
