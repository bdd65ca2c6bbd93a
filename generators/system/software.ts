import * as z from "zod";
import { SecretText } from "./secret.ts";

export const Package = z.object({
  name: z.string(),
  /** Stays when it leaves the config, because the way in or the data depends on it. */
  keep: z.boolean(),
  /** On an adopted machine: a feature needs it, and `packages` does not name it. */
  implied: z.literal(true).optional(),
});
export type Package = z.infer<typeof Package>;

export const Group = z.object({ name: z.string(), gid: z.number().nullable(), system: z.boolean() });
export type Group = z.infer<typeof Group>;

/** A null field is left as it is on an existing user, and has Debian's default on a new one. */
export const User = z.object({
  name: z.string(),
  uid: z.number().nullable(),
  system: z.boolean(),
  /** The primary group. Without one, a new user gets a group of its own name. */
  group: z.string().nullable(),
  groups: z.array(z.string()),
  /** Made from /etc/skel when missing, unless it is /nonexistent. */
  home: z.string().nullable(),
  shell: z.string().nullable(),
  description: z.string().nullable(),
  passwordHash: SecretText.nullable(),
  /** For lock-out checks only: the files that grant these are among `files`. */
  sudo: z.boolean(),
  authorizedKeys: z.array(z.string()),
});
export type User = z.infer<typeof User>;

/** The state of a unit. Its file, drop-ins and `.wants` links are among `files` and `links`. */
export const Unit = z.object({
  name: z.string(),
  /** hostc writes the unit's file, so the unit is stopped when it leaves the config. */
  own: z.boolean(),
  /** For a packaged unit: what `systemctl is-enabled` must say. */
  enabled: z.boolean().nullable(),
  /** `once` starts it when it is new or changed, and does not mind that it ends; `any` is left to its triggers. */
  state: z.enum(["active", "once", "stopped", "any"]),
  /** The service that a timer or socket starts, where hostc does not write that. */
  activates: z.string().optional(),
});
export type Unit = z.infer<typeof Unit>;

/** A shell script for what no other resource does. It runs when `unless` fails or when a file triggers it. */
export const Task = z.object({
  name: z.string(),
  /** What the plan shows, such as "join the tailnet". */
  description: z.string(),
  /**
   * apt: after early files, before packages. storage: after kept packages, before storage.
   * packages: after all packages. files: after files, before units. units: last of all.
   */
  stage: z.enum(["apt", "storage", "packages", "files", "units"]),
  /** chroot: root rights in a Debian tree. running: a booted system. */
  needs: z.enum(["chroot", "running"]),
  /** Changes nothing. Exits 0 when there is no work and 1 when there is; any other status is an error. */
  unless: z.string().nullable(),
  run: z.string(),
  /** Standard input of `run`; resolved only when the task is to run. */
  input: SecretText.nullable(),
  /** Runs when the task leaves the config. */
  undo: z.string().nullable(),
  /** Runs just before `run`, and prints a script that brings back what `run` is about to change. */
  record: z.string().nullable(),
  /** The seconds that `run` may take, if not the usual ones. */
  timeout: z.number().optional(),
  /** It also runs whenever `run` or the value of `input` has changed. */
  runOnChange: z.literal(true).optional(),
  /** Its `unless` need not pass straight after it has run. */
  unverified: z.literal(true).optional(),
});
export type Task = z.infer<typeof Task>;

/** A script that changes nothing. If it exits 1 on a running host, the apply is refused with `message`. */
export const Precondition = z.object({ name: z.string(), test: z.string(), message: z.string() });
export type Precondition = z.infer<typeof Precondition>;

/** Times are seconds. */
export const WayBack = z.object({
  timeout: z.number(),
  checks: z.array(z.object({ name: z.string(), command: z.array(z.string()), timeout: z.number() })),
});
export type WayBack = z.infer<typeof WayBack>;

/** Made on the host if missing, and never removed. Its public half goes to the lock file. */
export const Key = z.object({
  name: z.string(),
  path: z.string(),
  owner: z.string(),
  /** Without these it is an Ed25519 key for SSH. `make` prints a private key, and `show` the public half of "$1". */
  scripts: z.object({ make: z.string(), show: z.string() }).optional(),
});
export type Key = z.infer<typeof Key>;
