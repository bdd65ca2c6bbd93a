// What the way into the new system depends on, tried in the installer while the disks are still as they were.
import { isIPv4 } from "node:net";
import { PUBLIC_KEY } from "../../applier/state/lock-format.ts";
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { Failure } from "../../target/failure.ts";
import { mustExecute } from "../../target/process.ts";
import type { Session } from "../../target/session.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import { pinned, type SshEndpoint, sshCommand } from "../../target/ssh.ts";
import { checkLease, reliesOnDhcp } from "./checks/network.ts";
import type { Problem } from "./checks/problem.ts";
import type { Survey } from "./survey.ts";

async function askDhcp(session: Session, link: string): Promise<{ address?: string; nameservers: string[] }> {
  const script = sh`${new Script(asset("operations/install/lease.sh"))}\nask_dhcp ${link}`;
  const [address, ...nameservers] = (await session.read("ask for a lease", script)).split(/\s+/).filter(isIPv4);
  return { address, nameservers };
}

/** `survey` is of the system that was there first. The installer may have another name for the link. */
export async function rehearseLease(installer: Session, survey: Survey, system: System): Promise<Problem[]> {
  if (!reliesOnDhcp(survey, system)) return [];
  const uplink = survey.links.find(({ ifname }) => ifname === survey.connection.link);
  const find = sh`grep -ilx ${uplink?.address ?? ""} /sys/class/net/*/address | head -n 1 | cut -d / -f 5`;
  const link = uplink?.virtual ? uplink.ifname : (await installer.read("find the link", find)).trim();
  return checkLease(survey, (await askDhcp(installer, link)).address);
}

/** An installer has no name server if the system before it had only one of its own. DHCP may know another. */
export async function borrowNameservers(installer: Session, survey: Survey): Promise<void> {
  if (!survey.installer || survey.nameservers.length > 0) return;
  const { nameservers } = await askDhcp(installer, survey.connection.link);
  const script = lines(nameservers.map((server) => sh`echo nameserver ${server} >>/etc/resolv.conf`));
  await installer.read("note the name servers", script);
}

/** Logs in as every login after the wipe will: with one host key pinned. That asks more of the user's ssh. */
export async function rehearsePinnedLogin(installer: Session, endpoint: SshEndpoint): Promise<void> {
  const script = sh`for key in /hostc/host-keys/*; do ssh-keygen -y -f "$key" | cut -d ' ' -f 1,2; done`;
  const keys = (await installer.read("read the host keys", script)).split("\n").filter((key) => PUBLIC_KEY.test(key));
  const key = keys.find((each) => each.startsWith("ssh-ed25519 ")) ?? keys[0];
  if (!key) throw new Failure("the installer has no host key that can be pinned");
  await mustExecute("log in with a pinned host key", sshCommand(pinned(endpoint, key), "true"));
}
