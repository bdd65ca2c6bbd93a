import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Back } from "../../plan/plan.ts";
import { recordOf } from "../../resources/tasks/record.ts";
import type { Arming } from "./arm.ts";

/** A task that has begun goes back by what it recorded, and then by running as it did before, or by its `undo` if it is new. */
export function undoTask({ name, triggered }: NonNullable<Back["task"]>, { system, previous, stored }: Arming): Script {
  const [now, old] = [system, previous].map((each) => each?.tasks.find((task) => task.name === name));
  const run = (script: string): Script =>
    sh`timeout 600 sh -ec ${script} </dev/null >/dev/null 2>&1 || trouble ${`undo the task ${name}`}`;
  const again =
    old && !old.input && (old.unless === null || triggered ? run(old.run) : sh`sh -c ${old.unless} || ${run(old.run)}`);
  const isNew = !old && !stored.state.tasks.get(name)?.ran;
  const script = lines([
    sh`sh -e ${recordOf(name)} || trouble ${`undo the task ${name}`}`,
    again ?? false,
    isNew && now?.undo ? run(now.undo) : false,
  ]);
  return sh`if [ -e ${recordOf(name)} ]; then\n${script}\nfi`;
}
