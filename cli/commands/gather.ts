import { existsSync, readdirSync } from "node:fs";
import { copyBase, findBase } from "../../operations/base/base.ts";
import { fetchedKeys, findExtraPackages, keepWithBase } from "../../operations/base/extra-packages.ts";
import { type FleetOptions, openFleet } from "../../operations/fleet.ts";
import { TemporaryVm } from "../../operations/vm/temporary-vm.ts";
import { Failure } from "../../target/failure.ts";
import { compileFleet } from "../on-hosts.ts";
import { exitStatus, type Output } from "../output.ts";
import { asSealed } from "./image.ts";

interface Options extends FleetOptions {
  out: string;
  seal?: boolean;
}

export function gather(paths: string[], options: Options, output: Output): Promise<number> {
  if (!options.seal) return gatherFor(paths, options, output);
  return TemporaryVm.run(({ builder }) => gatherFor(paths, asSealed(options, builder), output));
}

async function gatherFor(paths: string[], options: Options, output: Output): Promise<number> {
  const { out } = options;
  const { systems } = compileFleet(await openFleet(paths, options, output), output);
  const installed = [...systems.values()].filter(({ zfsRoot, ownRoot }) => zfsRoot ?? ownRoot);
  const [release, other] = new Set(installed.map(({ host }) => host.release ?? "trixie"));
  if (!release) throw new Failure("none of these hosts declares `zfsRoot` or `boot.enable`, so none is installed");
  if (other) throw new Failure(`these hosts run ${release} and ${other}`, "gather each release into its own folder");

  const onProgress = (message: string): void => output.progress(message);
  if (!existsSync(out) || readdirSync(out).length === 0)
    copyBase(await findBase(release, { given: undefined, builder: undefined, onProgress }), out);
  const base = await findBase(release, { given: out, builder: undefined, onProgress });
  const hosts = new Map<string, { missing: string[] }>();
  for (const system of installed) {
    const extraPackages = await findExtraPackages(base, system, onProgress);
    keepWithBase(base, system, extraPackages);
    const { missing } = extraPackages;
    hosts.set(system.host.stem, { missing });
    const lacking = [...missing, ...fetchedKeys(system).map((name) => `the key of ${name}`)];
    const outcome = lacking.length === 0 ? "installs with no mirror" : `still has to fetch ${lacking.join(", ")}`;
    output.print(`${system.host.stem}: ${outcome}`);
  }
  output.record({ out, hosts });
  output.print(`Pass --base ${out} to install, image or vm.`);
  return exitStatus.success;
}
