// The tailnet policy that lets the backup logins, the scrapes and the proxies through, and as little else as the hosts' tags allow.
import { isIPv4 } from "node:net";
import { groupBy, keyOf, listed } from "./group.ts";
import type { Login, TailnetNode, Topology } from "./model.ts";

/** In the `acls` form, which other control servers read too. It has no `ssh` rule: backups never use Tailscale SSH. */
export interface Policy {
  tagOwners: Record<string, string[]>;
  acls: { action: "accept"; proto: "tcp"; src: string[]; dst: string[] }[];
}

export interface PolicyReport {
  policy: Policy;
  /** Where the policy allows more than the edges need, or leaves one out. */
  warnings: string[];
  /** Logins that the policy would break. */
  errors: string[];
}

/** One end of a login, with all that a policy can call it. */
interface End {
  name: string;
  selectors: string[];
}

interface Need {
  client: End;
  host: End;
  port: number;
}

/** 100.64.0.0/10 */
const isTailnetIp = (address: string) => isIPv4(address) && /^100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7])\./.test(address);
const isTailnetAddress = (address: string) => isTailnetIp(address) || /\.ts\.net\.?$|^fd7a:115c:a1e0:/i.test(address);

function selectorsOf({ tags, address }: Pick<TailnetNode, "tags" | "address">): string[] {
  return isTailnetIp(address) ? [...tags, address] : tags;
}

function describe(logins: readonly Login[]): string {
  return listed([...new Set(logins.map(({ client, host }) => `${client} → ${host}`))]);
}

/** Sorts the logins into those that get a rule, and the others by why they do not. */
function triage({ members, logins, calls }: Topology) {
  const needs = new Map<string, Need>();
  const apart: Login[] = [];
  const intercepted: Login[] = [];
  const nameless: { login: Login; name: string; used: boolean }[] = [];
  const all: (Login & { port?: number })[] = [...logins, ...calls];
  for (const login of all) {
    const { at } = login;
    const [from, to] = [members.get(login.client)?.tailnet, members.get(login.host)?.tailnet];
    const port = login.port ?? at?.port ?? to?.port;
    const used = at ? isTailnetAddress(at.address) || (to?.used === true && at.address === to.address) : !!to?.used;
    if (!from || !(to || used) || port === undefined) {
      apart.push(login);
    } else if (to?.ssh && port === 22) {
      intercepted.push(login);
    } else {
      const client = { name: login.client, selectors: selectorsOf(from) };
      const addressed = selectorsOf({ tags: [], address: at?.address ?? "" });
      const host = { name: login.host, selectors: [...new Set([...(to ? selectorsOf(to) : []), ...addressed])] };
      const unnamed = [client, host].filter(({ selectors }) => selectors.length === 0);
      for (const { name } of unnamed) nameless.push({ login, name, used: used && login.port === undefined });
      if (unnamed.length === 0) needs.set(keyOf(client.name, host.name, port), { client, host, port });
    }
  }
  return { needs: [...needs.values()], apart, intercepted, nameless };
}

export function tailscalePolicy(topology: Topology): PolicyReport {
  const { needs, apart, intercepted, nameless } = triage(topology);
  const tagged = [...topology.members].flatMap(
    ([name, { tailnet }]) => tailnet?.tags.map((tag) => ({ tag, name })) ?? [],
  );
  const holders = new Map(
    [...groupBy(tagged, ({ tag }) => tag)].map(([tag, group]) => [tag, new Set(group.map(({ name }) => name))]),
  );
  const reach = (selector: string) => holders.get(selector)?.size ?? 1;
  const narrowest = ({ selectors }: End) => selectors.reduce((best, each) => (reach(each) < reach(best) ? each : best));

  // A rule is exact if every pair of machines that it joins is one that has to meet.
  const met = groupBy(
    needs.flatMap(({ client, host, port }) =>
      client.selectors.flatMap((src) => host.selectors.map((dst) => keyOf(src, dst, port))),
    ),
    (key) => key,
  );
  const rules = [...groupBy(needs, ({ client, host, port }) => keyOf(narrowest(client), narrowest(host), port))].map(
    ([key, [{ client, host, port }]]) => {
      const [src, dst] = [narrowest(client), narrowest(host)];
      const ends = [holders.get(src) ?? new Set([client.name]), holders.get(dst) ?? new Set([host.name])] as const;
      const [few, many] = ends[0].size < ends[1].size ? ends : [ends[1], ends[0]];
      const pairs = few.size * many.size - [...few].filter((name) => many.has(name)).length;
      return { src, dst, port, isWide: pairs > (met.get(key)?.length ?? 0) };
    },
  );

  const selectors = (some: typeof rules) => [...new Set(some.flatMap(({ src, dst }) => [src, dst]))];
  const shared = selectors(rules.filter(({ isWide }) => isWide)).filter((selector) => reach(selector) > 1);
  const unnamed = (used: boolean) =>
    [...groupBy(nameless, ({ name }) => name)]
      .filter(([, group]) => group.some((each) => each.used) === used)
      .map(([name, group]) => {
        const repair = topology.members.has(name) ? "give it `tailscale.tags`" : "use its 100.x.y.z address";
        return `no rule for ${describe(group.map(({ login }) => login))}: a policy cannot name ${name}; ${repair}`;
      });

  return {
    policy: {
      // With no owner named, a tag belongs to the tailnet's administrators.
      tagOwners: Object.fromEntries(selectors(rules).flatMap((each) => (holders.has(each) ? [[each, []]] : []))),
      acls: [...groupBy(rules, ({ src }) => src)].map(([src, group]) => ({
        action: "accept",
        proto: "tcp",
        src: [src],
        dst: group.map(({ dst, port }) => `${dst}:${port}`),
      })),
    },
    warnings: [
      ...shared.map(
        (tag) =>
          `the policy is wider than the edges, because ${listed([...(holders.get(tag) ?? [])])} share ${tag}; give each a tag of its own as well`,
      ),
      ...unnamed(false),
      ...(apart.length > 0 ? [`no rule for ${describe(apart)}: one end is not on the tailnet`] : []),
      ...(intercepted.length > 0
        ? [`no rule for ${describe(intercepted)}: Tailscale SSH answers port 22 there; give the job a port of sshd`]
        : []),
    ],
    errors: unnamed(true),
  };
}
