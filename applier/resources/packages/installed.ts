import { sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import type { Probe } from "../../plan/resource.ts";

export interface Package {
  /** It has files on the system, even if dpkg did not finish with it. */
  present: boolean;
  installed: boolean;
  held: boolean;
  /** It came as a dependency, so `apt autoremove` may take it. */
  automatic: boolean;
  provides: string[];
}

export interface Installed {
  native: string;
  /** By `plainName`. */
  packages: Map<string, Package>;
}

/** As apt prints it: with an architecture only if that is a foreign one. */
export function plainName(name: string, native: string): string {
  const [bare = "", arch] = name.split(":");
  return arch === undefined || ["all", "any", "native", native].includes(arch) ? bare : name;
}

export function providersOf(name: string, { packages }: Installed): string[] {
  return [...packages].flatMap(([each, { installed, provides }]) =>
    installed && provides.includes(name) ? [each] : [],
  );
}

export async function readInstalled({ session, machine: { arch: native } }: Probe): Promise<Installed> {
  const format = "${Package}\\t${Architecture}\\t${db:Status-Want}\\t${db:Status-Status}\\t${Provides}\\n";
  const states = "/var/lib/apt/extended_states";
  const [output, marks] = await Promise.all([
    session.read("list the packages", sh`exec dpkg-query --show --showformat=${format}`),
    session.read("read apt's marks", sh`[ ! -e ${states} ] || exec cat ${states}`),
  ]);
  const stanzas = marks.matchAll(/^Package: (.*)\nArchitecture: (.*)\nAuto-Installed: 1/gm);
  const automatic = new Set([...stanzas].map(([, name, arch]) => plainName(`${name}:${arch}`, native)));
  const packages = rowsOf(output, "\t").map(
    ([bare = "", arch, want, status = "", provides = ""]): [string, Package] => {
      const name = plainName(`${bare}:${arch}`, native);
      return [
        name,
        {
          present: status !== "not-installed" && status !== "config-files",
          installed: status === "installed" || status.startsWith("triggers-"),
          held: want === "hold",
          automatic: automatic.has(name),
          provides: provides === "" ? [] : provides.split(", ").map((each) => each.replace(/ .*/, "")),
        },
      ];
    },
  );
  return { native, packages: new Map(packages) };
}
