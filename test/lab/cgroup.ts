import { existsSync } from "node:fs";
import { join } from "node:path";
import { quote } from "./process.ts";

/** Where cgroup2 is mounted: at the top, or beside the version 1 hierarchies. */
export function unifiedHierarchy(): string | undefined {
  return ["/sys/fs/cgroup", "/sys/fs/cgroup/unified"].find((path) => existsSync(join(path, "cgroup.controllers")));
}

/**
 * A control group for one container. Without it, `systemd-nspawn --keep-unit` would put every container into the
 * same group, where each systemd takes the others' services for its own.
 */
export function controlGroup(name: string) {
  const hierarchy = unifiedHierarchy();
  if (!hierarchy) throw new Error("cgroup2 is not mounted");
  const path = join(hierarchy, name);
  const legacy = "/sys/fs/cgroup/systemd";
  const all = [path, ...(existsSync(join(legacy, "tasks")) ? [join(legacy, name)] : [])].map(quote).join(" ");
  return {
    path,
    /** Makes the group and moves the calling shell into it. */
    enterScript: `for group in ${all}; do mkdir "$group"; echo $$ > "$group/cgroup.procs"; done`,
    /** Kills every process in the group and removes it. */
    removeScript: `
if [ -d ${quote(path)} ]; then
  echo 1 > ${quote(join(path, "cgroup.kill"))}
  timeout 120 sh -c 'while grep -q "^populated 1" "$0"; do sleep 0.05; done' ${quote(join(path, "cgroup.events"))}
fi
for group in ${all}; do
  [ ! -d "$group" ] || find "$group" -depth -type d -exec rmdir {} +
done`,
  };
}
