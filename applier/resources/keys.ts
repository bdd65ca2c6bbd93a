import { dirname } from "node:path/posix";
import type { Key } from "../../generators/system/index.ts";
import { allows } from "../../target/machine.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import { namesOf, type Resource } from "../plan/resource.ts";

/** The public halves of the keys that exist, by name. */
export async function readPublicKeys(session: Session, wanted: readonly Key[]): Promise<Map<string, string>> {
  const entries = wanted.map(async ({ name, path, scripts }) => {
    const show = scripts ? sh`sh -ec ${scripts.show} sh ${path}` : sh`ssh-keygen -y -f ${path}`;
    const script = sh`if [ -e ${path} ]; then cat ${`${path}.pub`} 2>/dev/null || ${show}; fi`;
    const key = (await session.read(`read the key ${path}`, script)).split(/\s+/, 2).join(" ");
    return key ? [[name, key] as const] : [];
  });
  return new Map((await Promise.all(entries)).flat());
}

export const keys: Resource<Map<string, string>> = {
  probe: ({ session, system, machine }) => readPublicKeys(session, allows(machine, "chroot") ? system.keys : []),

  plan(found, { system }, planner) {
    if (planner.lacks("chroot", "key", namesOf(system.keys))) return;
    for (const { name, path, owner, scripts } of system.keys) {
      if (found.has(name)) continue;
      const fresh = `${path}.hostc-new`;
      const make = scripts
        ? sh`(umask 077 && sh -ec ${scripts.make} >${fresh})\nsh -ec ${scripts.show} sh ${fresh} >${fresh}.pub`
        : sh`ssh-keygen -q -t ed25519 -N '' -C ${`${name}@${system.host.stem}`} -f ${fresh}`;
      // A package that is installed in this run may make the key first. The private half lands last.
      const script = sh`if [ ! -e ${path} ]; then
  mkdir -p ${dirname(path)}
  rm -f ${fresh} ${fresh}.pub
  ${make}
  chown -h ${owner}: ${fresh}
  sync ${fresh} ${fresh}.pub
  mv ${fresh}.pub ${path}.pub
  mv ${fresh} ${path}
fi`;
      planner.change("keys", { action: "create", kind: "key", name, details: [path] }, script);
    }
  },
};
