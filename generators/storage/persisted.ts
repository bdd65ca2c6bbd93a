// Paths that outlive a fresh root, and the refusal of those that cannot.
import type { PersistedEntry } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Persisted } from "../system/index.ts";
import type { Mountpoint } from "./mountpoints.ts";
import { isWithin } from "./zfs-names.ts";

type Access = Pick<Persisted, "mode" | "owner" | "group">;

const movesWithPackages = "it must change together with the packages of each generation";

/** The first pattern that matches gives the reason. */
const refusals: [RegExp, string][] = [
  [/^\/$/, "it is the root"],
  [/^\/(var|var\/lib|var\/lib\/systemd)$/, `part of it must change together with the packages of each generation`],
  [/^\/(etc|etc\/(systemd|systemd\/system|alternatives|ssh|sudoers\.d))$/, "each generation has its own"],
  [/^\/(usr(?!\/local(\/|$))|s?bin|lib(32|64)?|boot|var\/lib\/(dpkg|dkms|ucf))(\/|$)/, movesWithPackages],
  [/^\/etc\/(passwd|shadow|group|gshadow|sub[ug]id)-?$/, "it is replaced by renaming, which a mount forbids"],
  [/^\/(etc\/(machine-id|hostid)|etc\/ssh\/ssh_host_ed25519_key(\.pub)?)$/, "hostc keeps it by other means"],
  [/^\/var\/lib\/hostc$/, "each generation has its own"],
  [/^\/(proc|sys|dev|run)(\/|$)/, "it does not lie on the root"],
  [/^\/persist(\/|$)/, "it survives a boot already"],
];

/** What systemd expects of the paths that are kept by default. */
const knownAccess = new Map<string, Access>([
  ["/var/log/journal", { mode: "2755", owner: "root", group: "systemd-journal" }],
  ["/var/lib/systemd/random-seed", { mode: "0600", owner: "root", group: null }],
  ...["/var/lib/private", "/var/cache/private", "/var/log/private", "/root"].map((path): [string, Access] => [
    path,
    { mode: "0700", owner: "root", group: null },
  ]),
]);

export function generatePersisted(context: Context, mountpoints: Mountpoint[]): Persisted[] {
  const entries = context.read("impermanence", "entries");
  if (entries.length === 0) return [];
  const users = context.keys("users");
  const managedFiles = new Set([...context.keys("files"), ...context.keys("system", "files")]);
  const declared = new Map([
    ...Object.entries(context.read("system", "state")),
    ...Object.entries(context.read("directories")),
  ]);

  const unknown = context.keys("impermanence", "users").filter((user) => user !== "root" && !users.includes(user));
  for (const user of unknown) {
    context.invalid(
      ["impermanence", "users", user],
      `the home of ${user} is unknown, since \`users\` does not declare that user`,
    );
  }

  const accepted = new Map<string, PersistedEntry>();
  for (const entry of entries) {
    const fault = spellingFault(entry) ?? placeFault(entry, entries, mountpoints, managedFiles);
    const other = accepted.get(entry.path);
    if (fault) {
      context.invalid(entry.origin, `cannot persist ${JSON.stringify(entry.written)}: ${fault}`);
    } else if (other && other.store !== entry.store) {
      context.invalid(
        [other.origin, entry.origin],
        `${entry.path} is both kept and saved`,
        "what is saved is kept too",
      );
    } else if (other && other.kind !== entry.kind) {
      context.invalid([other.origin, entry.origin], `${entry.path} is named both as a directory and as a file`);
    } else if (!other) {
      accepted.set(entry.path, entry);
    }
  }

  return [...accepted.values()]
    .map((entry): Persisted => {
      const { mode, owner, group } = declared.get(entry.path) ?? knownAccess.get(entry.path) ?? defaultAccess(entry);
      const { path, store, kind, user } = entry;
      return { path, source: store + path, kind, mode, owner: owner === "root" ? (user ?? owner) : owner, group };
    })
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

function spellingFault({ written, user }: PersistedEntry): string | null {
  if (user === null && !written.startsWith("/")) return "the path must be absolute";
  if (user !== null && /^(\/|~|$)/.test(written)) return "the path must be relative to the home";
  if (written.split("/").includes("..") || /\p{Cc}/u.test(written)) return "a path has no .. and no control character";
  return null;
}

function placeFault(
  entry: PersistedEntry,
  entries: PersistedEntry[],
  mountpoints: Mountpoint[],
  files: Set<string>,
): string | null {
  const { path, store, kind } = entry;
  const refusal = refusals.find(([pattern]) => pattern.test(path));
  if (refusal) return refusal[1];
  if (store === "/persist" && /^\/(save|hostc)(\/|$)/.test(path)) return `/persist${path} has another use`;
  const mount = mountpoints.find((mountpoint) => isWithin(path, mountpoint.path));
  if (mount) return `it lies on ${mount.what}, which survives a boot already`;
  if (files.has(path)) return "hostc writes that file itself, into every generation";
  const child = kind === "file" && entries.find((other) => other.path.startsWith(`${path}/`));
  return child ? `it is named as a file, but ${child.path} lies beneath it` : null;
}

function defaultAccess({ kind, user }: PersistedEntry): Access {
  if (user === null) return { mode: kind === "file" ? "0644" : "0755", owner: "root", group: null };
  return { mode: kind === "file" ? "0600" : "0700", owner: user, group: null };
}
