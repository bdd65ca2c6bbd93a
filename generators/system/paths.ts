import * as z from "zod";
import { SecretText } from "./secret.ts";

const access = {
  /** Four octal digits. */
  mode: z.string(),
  /** Names, or numeric ids written as text. A null group is the owner's primary group. */
  owner: z.string(),
  group: z.string().nullable(),
};

/** What follows when a file or link is made, changed or removed. Units have their full names. */
export const Triggers = z.object({
  restart: z.array(z.string()),
  reload: z.array(z.string()),
  tasks: z.array(z.string()),
});
export type Triggers = z.infer<typeof Triggers>;

const sha256 = z.string().regex(/^[0-9a-f]{64}$/);

/** Content that is too large to be part of a system, or that has yet to be downloaded. */
export const HashedContent = z.union([z.object({ sha256, size: z.number() }), z.object({ sha256, url: z.string() })]);
export type HashedContent = z.infer<typeof HashedContent>;

export const File = z.object({
  path: z.string(),
  content: z.union([z.object({ text: z.string() }), z.object({ base64: z.string() }), HashedContent, SecretText]),
  ...access,
  /** A command that must accept the new file before it replaces the old. `%s` in a word is the file's name. */
  validate: z.array(z.string()),
  /** Written before packages are installed, as apt's own configuration and udev's rules have to be. */
  early: z.boolean(),
  triggers: Triggers,
  /** Written only if nothing is there. */
  once: z.literal(true).optional(),
});
export type File = z.infer<typeof File>;

export const Link = z.object({
  path: z.string(),
  target: z.string(),
  early: z.boolean(),
  triggers: Triggers,
  once: z.literal(true).optional(),
});
export type Link = z.infer<typeof Link>;

const leaf = { path: z.string(), early: z.boolean(), triggers: Triggers };

/** What hostc does to a file that it does not own. The access is for one that has to be made. */
export const Edit = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("absent"), ...leaf }),
  z.object({ kind: z.literal("lines"), ...leaf, ...access, lines: z.array(z.string()), validate: z.array(z.string()) }),
]);
export type Edit = z.infer<typeof Edit>;

/** A download that becomes files, links and directories beneath `path` before a plan is made. */
export const Archive = z.object({
  path: z.string(),
  url: z.string(),
  sha256,
  strip: z.number(),
  owner: access.owner,
  group: access.group,
  triggers: Triggers,
  /** The paths that the config has, or leaves out, by itself. */
  except: z.array(z.string()),
});
export type Archive = z.infer<typeof Archive>;

/** Parents that are not listed are made as 0755 when missing, and are otherwise left as they are. */
export const Directory = z.object({
  path: z.string(),
  ...access,
  /** What is not stated applies only to a directory that hostc makes. */
  stated: z.object({ mode: z.boolean(), owner: z.boolean() }),
});
export type Directory = z.infer<typeof Directory>;

/** A path that outlives a fresh root. `source` is seeded from `path`, and a mount unit binds it there. */
export const Persisted = z.object({
  path: z.string(),
  source: z.string(),
  kind: z.enum(["directory", "file"]),
  /** For a source that has nothing to be seeded from. */
  ...access,
});
export type Persisted = z.infer<typeof Persisted>;
