import { expect, it } from "vitest";
import { tailscalePolicy } from "../../../generators/topology/tailscale-policy.ts";
import { job, offering, overTailnet, server, tailscale, topologyIn } from "./fleets.ts";

function policyIn(files: Record<string, string>) {
  const report = tailscalePolicy(topologyIn(files));
  const rules = report.policy.acls.flatMap(({ src, dst }) => dst.map((each) => `${src} ${each}`));
  return { ...report, rules };
}

const source = offering("tank/a") + overTailnet;

it("lets each login through in its own direction, to sshd and never to Tailscale SSH", () => {
  const { policy, warnings, errors } = policyIn({
    "kiosk.hc": `${offering("tank/a")}backup.mode = "push"\n${tailscale(["all", "kiosk"])}`,
    "nas.hc": `${server()}${overTailnet}ssh.port = 2200\n${tailscale(["all", "nas"], "ssh = true")}`,
    "web.hc": source + tailscale(["all", "web"], "ssh = true"),
  });
  expect(policy).toEqual({
    tagOwners: { "tag:kiosk": [], "tag:nas": [], "tag:web": [] },
    acls: [
      { action: "accept", proto: "tcp", src: ["tag:kiosk"], dst: ["tag:nas:2200"] },
      { action: "accept", proto: "tcp", src: ["tag:nas"], dst: ["tag:web:2022"] },
    ],
  });
  expect([warnings, errors]).toEqual([[], []]);
});

it("warns of a shared tag only where that allows more than the edges", () => {
  const web = source + tailscale(["web"]);
  const fleet = (fields: string) => ({ "a.hc": web, "b.hc": web, "nas.hc": server(fields) + tailscale(["nas"]) });
  expect(policyIn(fleet(""))).toMatchObject({ rules: ["tag:nas tag:web:22"], warnings: [] });
  expect(policyIn(fleet('exclude = ["b"]')).warnings).toEqual([
    expect.stringMatching(/wider .* a and b share tag:web/),
  ]);
});

it("names a machine by its tailnet address where that is known", () => {
  const extra = 'extra.pc { address = "100.101.1.2", port = 2200, datasets = ["r/a"] }';
  const { rules, policy } = policyIn({
    "nas.hc": server(extra) + tailscale(["all"]),
    "web.hc": `${offering("tank/a")}host.address = "100.64.0.9"\n${tailscale(["all"], "ssh = true")}`,
  });
  expect(rules).toEqual(["tag:all 100.64.0.9:2022", "tag:all 100.101.1.2:2200"]);
  expect(policy.tagOwners).toEqual({ "tag:all": [] });
});

it.each([
  ["has no tag", source + tailscale([]), "errors", "cannot name web"],
  [
    "has no tag, and is reached outside it",
    `${offering("tank/a")}host.address = "web.lan"\n${tailscale([])}`,
    "warnings",
    "cannot name web",
  ],
  ["is not on it", offering("tank/a"), "warnings", "nas → web: one end is not on the tailnet"],
  [
    "has a job that would meet Tailscale SSH",
    `pools.tank {}\n${job("j", "tank/a", "nas:cold/a")}${tailscale(["web"])}`,
    "warnings",
    "answers port 22",
  ],
] as const)("says why the tailnet gets no rule for a host that %s", (_, web, kind, words) => {
  const report = policyIn({ "nas.hc": server() + tailscale(["nas"], "ssh = true"), "web.hc": web });
  expect(report).toMatchObject({ rules: [], errors: [], warnings: [], [kind]: [expect.stringContaining(words)] });
});

it("lets a scrape and a proxy through, where they go over the tailnet", () => {
  const { rules, warnings } = policyIn({
    "gate.hc": `${tailscale(["gate"])}proxy { enable = true, tls = "internal", network = "tailscale" }`,
    "nas.hc": `${tailscale(["nas"])}monitoring.server.enable = true`,
    "web.hc": `${tailscale(["web"])}monitoring { enable = true, network = "tailscale" }
apps.wiki { command = ["/bin/wiki"], port = 3000, domain = "wiki.example.org" }`,
  });
  expect([rules.sort(), warnings]).toEqual([["tag:gate tag:web:3000", "tag:nas tag:web:9100"], []]);
});
