// A tag is pinned to its digest before a host is planned. The lock file gets it only once the host has run it.
import type { Host } from "../../compiler/index.ts";
import { configOf, secretText } from "../../generators/config/index.ts";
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

/** Compiles the fleet again if it has images without a digest, or with `upgrade` any images at all. */
export async function withPinnedImages(
  compiled: Compiled,
  paths: string[],
  options: FleetOptions & { upgrade?: boolean },
  frontend: Frontend,
): Promise<Compiled> {
  const digests = new Map<string, string>();
  const lockValues = new Map<string, Record<string, string>>();
  for (const [host, { resources, locked = {} }] of compiled.systems) {
    if (!resources?.apps) continue;
    for (const [key, image] of Object.entries(configOf(host).read("containers", "tags"))) {
      if (locked[key] !== undefined && !options.upgrade) continue;
      const digest = digests.get(image) ?? (await lookUp(image, host, frontend));
      digests.set(image, digest);
      if (digest !== locked[key]) lockValues.set(host.name, { ...lockValues.get(host.name), [key]: digest });
    }
  }
  if (lockValues.size === 0) return compiled;
  return compileFleet(await openFleet(paths, { ...options, lockValues }, frontend), frontend);
}
