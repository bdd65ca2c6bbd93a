// Bridges, bonds and VLANs, from `ip -json -details`.
import * as z from "zod";

export const LinkInfo = z.object({
  info_kind: z.string().optional(),
  // Other kinds of link use some of these names for other things.
  info_data: z.record(z.string(), z.unknown()).optional(),
});

/** In the words of the options. */
export type Virtual =
  | { kind: "bridge"; stp: boolean; isVlanAware: boolean }
  | { kind: "bond"; mode: string; hashPolicy: string; lacpRate: string; primary: string | undefined }
  | { kind: "vlan"; id: number };

/** Undefined for any link that hostc cannot make. */
export function virtualOf(info: z.infer<typeof LinkInfo> | undefined): Virtual | undefined {
  const { info_kind: kind, info_data: data = {} } = info ?? {};
  if (kind === "bridge") return { kind, stp: Boolean(data.stp_state), isVlanAware: Boolean(data.vlan_filtering) };
  if (kind === "vlan") return (data.protocol ?? "802.1Q") === "802.1Q" ? { kind, id: Number(data.id) } : undefined;
  if (kind !== "bond") return undefined;
  const { mode, xmit_hash_policy: hashPolicy = "layer2", ad_lacp_rate: lacpRate = "slow", primary } = data;
  return {
    ...{ kind, mode: String(mode), hashPolicy: String(hashPolicy), lacpRate: String(lacpRate) },
    primary: typeof primary === "string" ? primary : undefined,
  };
}

/** Containers, virtual machines and VPNs make these links and give them their addresses. */
export const transientNames =
  /^(docker\d|docker_gwbridge|br-[0-9a-f]{12}$|veth.|virbr|vnet\d|lxcbr|lxdbr|incusbr|podman\d|cni|cali|flannel|tailscale|tun|tap|zt|fw(br|pr|ln)\d)/;
