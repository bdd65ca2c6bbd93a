import { existsSync, readdirSync } from "node:fs";
import { Failure } from "../../target/failure.ts";
import { compileFleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { asSealed } from "../vm/sealed.ts";
import { TemporaryVm } from "../vm/temporary-vm.ts";
import { copyBase, findBase } from "./base.ts";
import { fetchedKeys, findExtraPackages, keepWithBase } from "./extra-packages.ts";

export interface GatherOptions extends FleetOptions {
  out: string;
  seal?: boolean;
}

/** By host, the packages that it still has to fetch. */
type Gathered = Map<string, { missing: string[] }>;

export function gather(paths: string[], options: GatherOptions, frontend: Frontend): Promise<Gathered> {
  if (!options.seal) return gatherFor(paths, options, frontend);
  return TemporaryVm.run(({ builder }) => gatherFor(paths, asSealed(options, builder), frontend));
}

async function gatherFor(paths: string[], options: GatherOptions, frontend: Frontend): Promise<Gathered> {
  const { out } = options;
  const { systems } = compileFleet(await openFleet(paths, options, frontend), frontend);
  const installed = [...systems.values()].filter(({ zfsRoot, ownRoot }) => zfsRoot ?? ownRoot);
  const [release, other] = new Set(installed.map(({ host }) => host.release ?? "trixie"));
  if (!release) throw new Failure("none of these hosts declares `zfsRoot` or `boot.enable`, so none is installed");
  if (other) throw new Failure(`these hosts run ${release} and ${other}`, "gather each release into its own folder");

  const onProgress = (message: string): void => frontend.notify({ type: "progress", text: message });
  if (!existsSync(out) || readdirSync(out).length === 0)
    copyBase(await findBase(release, { given: undefined, builder: undefined, onProgress }), out);
  const base = await findBase(release, { given: out, builder: undefined, onProgress });
  const hosts: Gathered = new Map();
  for (const system of installed) {
    const extraPackages = await findExtraPackages(base, system, onProgress);
    keepWithBase(base, system, extraPackages);
    const { missing } = extraPackages;
    hosts.set(system.host.stem, { missing });
    const lacking = [...missing, ...fetchedKeys(system).map((name) => `the key of ${name}`)];
    const outcome = lacking.length === 0 ? "installs with no mirror" : `still has to fetch ${lacking.join(", ")}`;
    frontend.notify({ type: "result", text: `${system.host.stem}: ${outcome}` });
  }
  return hosts;
}
