import type { System } from "../../../generators/system/index.ts";
import type { MachineTarget } from "../../../target/connect.ts";
import { alsoTrusting, describeAddress, type SshEndpoint } from "../../../target/ssh.ts";
import { changesOf, type Plan } from "../../plan/plan.ts";

/**
 * Where a new login may confirm a plan: the way in use, and the declared one where the plan may have moved it there.
 * `hostKeys` came from the host itself, and vouch for it under a name that known_hosts has not seen.
 */
export function waysIn(
  target: MachineTarget,
  { host }: System,
  plan: Plan,
  hostKeys: readonly string[],
): MachineTarget[] {
  if (target.type !== "ssh") return [target];
  const { endpoint } = target;
  const changes = changesOf(plan);
  const touches = (pattern: RegExp): boolean =>
    plan.unconfirmed !== "" || changes.some(({ name }) => pattern.test(name));
  const moves = changes.some(({ name }) => name.startsWith("/etc/systemd/network/"));
  const addresses = [endpoint.host, ...(moves && host.address ? [host.address] : [])];
  const ports = [endpoint.port, ...(touches(/^\/etc\/ssh\/sshd_config/) ? [host.port] : [])];
  const users = [endpoint.user, ...(host.user ? [host.user] : [])];
  const all = addresses.flatMap((address) =>
    ports.flatMap((port) => users.map((user): SshEndpoint => ({ ...endpoint, host: address, port, user }))),
  );
  const distinct = [...new Map(all.map((each) => [describeAddress(each), each])).values()];
  return distinct.map((each, i) => ({ type: "ssh", endpoint: i === 0 ? each : alsoTrusting(each, hostKeys) }));
}
