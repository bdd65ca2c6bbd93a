import { mirrorAddress } from "./mirror.ts";
import { type Command, check, execute, searchPath } from "./process.ts";
import { missingTool, type Needs } from "./requirements.ts";

// Package scripts ask policy-rc.d before they start a service. Ours refuses only under this very installation, so
// it does no harm if an interruption leaves it behind. SYSTEMD_OFFLINE covers machines that have a policy already.
const installQuietly = `
export DEBIAN_FRONTEND=noninteractive HOSTC_LAB_INSTALLING=1 SYSTEMD_OFFLINE=1 NEEDRESTART_SUSPEND=1
policy=/usr/sbin/policy-rc.d
if [ ! -e "$policy" ] && [ ! -L "$policy" ]; then
  trap 'rm -f "$policy"' EXIT
  printf '%s\\n' '#!/bin/sh' '[ -z "$HOSTC_LAB_INSTALLING" ] || exit 101' > "$policy"
  chmod 755 "$policy"
fi
apt-get install --yes --no-install-recommends -o DPkg::Lock::Timeout=600 "$@"
`;

/** Installs the packages that hold whatever is missing. Gives the reason if this user or machine cannot. */
export async function installMissing(needs: Needs): Promise<string | undefined> {
  const packages = [...new Set(Object.entries(needs).flatMap(([tool, name]) => (missingTool(tool) ? [name] : [])))];
  if (packages.length === 0 && mirrorAddress()) return undefined;
  if (missingTool("apt-get")) return "this machine has no apt-get";
  const asRoot = await rootPrefix();
  if (!asRoot) return "that needs root, or sudo without a password";

  // One broken third-party source fails the update although Debian's lists arrived, so let the installation judge.
  await execute([...asRoot, "apt-get", "update"], { env: { ...process.env, PATH: searchPath() } });
  if (packages.length === 0) return undefined;
  console.error(`lab: installing ${packages.join(", ")}`);
  await check([...asRoot, "sh", "-ec", installQuietly, "sh", ...packages], {
    env: { ...process.env, PATH: searchPath() },
  });
  return undefined;
}

async function rootPrefix(): Promise<Command | undefined> {
  if (process.getuid?.() === 0) return ["env"];
  if (missingTool("sudo")) return undefined;
  return (await execute(["sudo", "-n", "true"])).status === 0 ? ["sudo", "-n"] : undefined;
}
