// Generations of a host without `zfsRoot`: the systems that it was converged to, with the versions of its packages but no copy of them.

import type { System } from "../../generators/system/index.ts";
import { idOf } from "../../target/hash.ts";
import type { Session } from "../../target/session.ts";
import { type Script, sh } from "../../target/shell/script.ts";
import { stateDirectory } from "../state/state.ts";
import { partsOf } from "./parts.ts";
import { bootSettings, currentFile } from "./records.ts";

const records = `${stateDirectory}/generations`;
const kept = 20;

/** The fingerprint of the current generation, or "" before the first. */
export async function readFingerprint(session: Session): Promise<string> {
  const script = sh`if [ -e ${currentFile} ] && read -r number <${currentFile} && [ -e ${records}/"$number" ]; then
  while read -r key value; do [ "$key" != system ] || echo "$value"; done <${records}/"$number"
fi`;
  return (await session.glance("read the current generation", script)).trim();
}

/** The script that records a generation, unless the current one is the same. A record is there only once it is whole. */
export function recordScript(system: System, current: string, reason: string): Script | undefined {
  const fingerprint = idOf(JSON.stringify({ ...system, host: null, deferred: null }));
  if (fingerprint === current) return undefined;
  return sh`umask 077
[ -d ${records} ] || mkdir ${records}
cd ${records}
number=1
for name in *; do case $name in *[!0-9]*) ;; *) [ "$name" -lt $number ] || number=$((name + 1)) ;; esac; done
printf %s ${JSON.stringify({ ...system, deferred: [] })} >$number.json
package_versions >$number.packages
printf '%s %s\\n' created "$(date +%s)" system ${fingerprint} reason ${reason} status good >record.new
echo $number >current.new
sync $number.json $number.packages record.new current.new
mv -fT record.new $number
mv -fT current.new ${currentFile}
set --
for name in *; do case $name in *[!0-9]*) ;; *) [ "$name" -gt $((number - ${kept})) ] || set -- "$@" "$name" "$name.json" "$name.packages" ;; esac; done
[ $# = 0 ] || rm -f "$@"`;
}

/** An earlier system with today's storage: a rollback neither formats a disk nor touches a dataset, and boots from no old one. */
export function withStorageOf(now: System, earlier: System): System {
  const settings = now.files.find(({ path }) => path === bootSettings);
  const files = earlier.files.map((file) => (file.path === bootSettings && settings) || file);
  return { ...earlier, files, ...partsOf(now, "storage") };
}
