import { idOf } from "../../../target/hash.ts";
import { type Script, sh } from "../../../target/shell/script.ts";

export function recordOf(name: string): Script {
  return sh`"$way"/kept/task-${idOf(name)}`;
}

/** A task's work, after a lasting note that it has begun. Outside a run with a way back, $way is empty. */
export function recorded(name: string, record: string | null, work: Script): Script {
  const file = recordOf(name);
  return sh`{
[ -z "$way" ] || { ${record === null ? sh`:` : sh`sh -ec ${record}`} >${file}; sync ${file} "$way/kept"; }
${work}
}`;
}
