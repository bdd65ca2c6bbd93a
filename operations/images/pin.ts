// A tag is pinned to its digest before a host is planned. The lock file gets it only once the host has run it.
import type { Host } from "../../compiler/index.ts";
import { configOf, secretText } from "../../generators/config/index.ts";
import type { System } from "../../generators/system/index.ts";
import { type Compiled, compileFleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { secretsFor } from "../secrets.ts";

async function lookUp(image: string, host: Host, frontend: Frontend): Promise<string> {
  const registries = configOf(host).read("containers", "registries");
  const { insecure = false, certificate = null, user, password } = registries[image.slice(0, image.indexOf("/"))] ?? {};
  const secret =
    password && (await secretsFor(host, frontend).resolveLine(secretText(password), "a registry's password"));
  frontend.notify({ type: "progress", text: `look up ${image}` });
  const { digestOf } = await import("./registry.ts");
  return digestOf(image, { insecure, certificate, login: secret ? `${user}:${secret}` : null });
}

export interface NewerImage {
  name: string;
  /** Digests. The first is null for an image that the host has not run yet. */
  from: string | null;
  to: string;
}

/** By image, so that each is looked up once for all hosts. */
type Digests = Map<string, Promise<string>>;

async function changedDigests(
  host: Host,
  { resources, locked = {} }: System,
  { digests, again, frontend }: { digests: Digests; again: boolean; frontend: Frontend },
): Promise<Map<string, NewerImage>> {
  const changed = new Map<string, NewerImage>();
  for (const [key, name] of resources?.apps ? Object.entries(configOf(host).read("containers", "tags")) : []) {
    if (locked[key] !== undefined && !again) continue;
    const digest = digests.get(name) ?? lookUp(name, host, frontend);
    digests.set(name, digest);
    const to = await digest;
    if (to !== locked[key]) changed.set(key, { name, from: locked[key] ?? null, to });
  }
  return changed;
}

export async function newerImages(
  host: Host,
  system: System,
  digests: Digests,
  frontend: Frontend,
): Promise<NewerImage[]> {
  return [...(await changedDigests(host, system, { digests, again: true, frontend })).values()];
}

/** Compiles the fleet again if it has images without a digest, or with `upgrade` any images at all. */
export async function withPinnedImages(
  compiled: Compiled,
  paths: string[],
  options: FleetOptions & { upgrade?: boolean },
  frontend: Frontend,
): Promise<Compiled> {
  const digests: Digests = new Map();
  const lockValues = new Map<string, Record<string, string>>();
  for (const [host, system] of compiled.systems) {
    const changed = await changedDigests(host, system, { digests, again: options.upgrade ?? false, frontend });
    if (changed.size > 0) lockValues.set(host.name, Object.fromEntries([...changed].map(([key, { to }]) => [key, to])));
  }
  if (lockValues.size === 0) return compiled;
  return compileFleet(await openFleet(paths, { ...options, lockValues }, frontend), frontend);
}
