import type { System } from "../../../generators/system/index.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Probe } from "../../plan/resource.ts";
import { discoverNetwork } from "../findings/findings.ts";
import { parseInterfaces } from "../network/ifupdown.ts";
import { NetworkFile } from "../network/networkd.ts";
import { requireConsent } from "./consent.ts";
import { type Declared, networkLosses } from "./network-losses.ts";

const interfaces = "/etc/network/interfaces";

function textsOf({ files }: System, pattern: RegExp): [string, string][] {
  return files.flatMap(({ path, content }): [string, string][] =>
    pattern.test(path) && "text" in content ? [[path, content.text]] : [],
  );
}

export function declaredNetwork(system: System, changesInterfaces: boolean): Declared {
  const inFolder = (suffix: string): NetworkFile[] =>
    textsOf(system, new RegExp(`^/etc/systemd/network/[^/]+\\.${suffix}$`)).map((file) => new NetworkFile(...file));
  const resolver = textsOf(system, /^\/etc\/(resolv\.conf$|systemd\/(resolved\.conf|network\/))/);
  const isLoopback = ([, text]: [string, string]): boolean =>
    parseInterfaces(text).every(({ name }) => name === "lo") && !/^\s*source/m.test(text);
  return {
    files: inFolder("network"),
    made: new Map(inFolder("netdev").map((file) => [file.words("Name", "NetDev")[0] ?? "", file])),
    resolver: resolver.map(([, text]) => text).join("\n"),
    replacesIfupdown: changesInterfaces && textsOf(system, /^\/etc\/network\/interfaces$/).some(isLoopback),
    isAdopted: system.adopted !== undefined,
  };
}

export async function guardNetwork(probe: Probe, planner: Planner): Promise<void> {
  const writes = (wanted: (path: string) => boolean): boolean =>
    planner.hasChange(({ action, name }) => (action === "create" || action === "update") && wanted(name));
  const changesInterfaces = writes((path) => path === interfaces);
  const changesLinks = writes((path) => /^\/etc\/systemd\/network\/\d\d-hostc-/.test(path));
  if (probe.scope !== "host" || !(changesInterfaces || changesLinks)) return;
  const found = await discoverNetwork(probe.session);
  for (const { name, level, reason } of networkLosses(found, declaredNetwork(probe.system, changesInterfaces))) {
    if (level === "consent") requireConsent("network", name, reason, probe, planner);
    else planner[level]("network", name, reason);
  }
}
