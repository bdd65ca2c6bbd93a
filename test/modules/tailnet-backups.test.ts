import { expect, it } from "vitest";
import { textAt } from "../generators/harness.ts";
import { lockFor, systemIn } from "../generators/storage/fleet.ts";
import { findingsIn, offering, overTailnet, server, tailscale } from "../generators/topology/fleets.ts";

const dropIn = "/etc/ssh/sshd_config.d/00-hostc.conf";
const withSsh = tailscale(["a"], "ssh = true");
const source = offering("tank/a");
const lock = lockFor("nas", "web", "vault");

/** Where the first job of this host connects. */
function destination(files: Record<string, string>, host: string): string {
  const text = JSON.stringify(systemIn(files, host).files.filter(({ path }) => /\/syncoid-.*\.service$/.test(path)));
  return `${/HostName=([\w.:-]+)/.exec(text)?.[1]}:${/--sshport=(\d+)/.exec(text)?.[1]}`;
}

it.each([
  [`${overTailnet}host { address = "web.lan", port = 2200 }\nssh.port = 22\n${tailscale(["a"])}`, "web:22"],
  [`${overTailnet}host.name = "Shop.example.org"\n${withSsh}`, "shop:2022"],
  [`${overTailnet}tailscale.hostname = "Till"\nbackup.tailnetPort = 722\n${withSsh}`, "till:722"],
  [`${overTailnet}ssh.port = 2200\n${withSsh}`, "web:2200"],
  [`host.address = "web.tail1.ts.net"\n${withSsh}`, "web.tail1.ts.net:2022"],
  [`backup.address = "100.100.1.1"\n${withSsh}`, "100.100.1.1:2022"],
  [withSsh, "web:2022"],
  [`host.address = "100.128.0.1"\n${withSsh}`, "100.128.0.1:22"],
])("reaches a host with %j at %s", (web, expected) => {
  const files = { "web.hc": source + web, "nas.hc": server() + tailscale(["a"]), ...lock };
  expect(destination(files, "nas")).toBe(expected);
});

it.each([
  ["is pulled", "web", { "web.hc": source + withSsh, "nas.hc": server() }],
  ["is pushed to", "nas", { "web.hc": `${source}backup.mode = "push"`, "nas.hc": server() + withSsh }],
  ["relays", "nas", { "web.hc": source, "nas.hc": server() + withSsh, "vault.hc": server('via = "nas"') }],
])("opens a second port, for backup accounts only, on a host with Tailscale SSH that %s", (_, host, files) => {
  const system = systemIn({ ...files, ...lock }, host);
  const [, patterns = ""] =
    /^Port 22\nPort 2022\nMatch LocalPort 2022\n {2}AllowUsers (.*)\n$/.exec(textAt(system, dropIn)) ?? [];
  const allowed = new RegExp(`^(${patterns.replaceAll("*", ".*").replaceAll(" ", "|")})$`);
  const peers = system.users.filter(({ name }) => /^hostc-(send|recv)/.test(name));
  expect(peers.map(({ name }) => allowed.test(name))).toEqual([true]);
  expect(textAt(system, "/etc/systemd/system/ssh.socket.d/60-hostc.conf")).toContain("=22\nListenStream=2022\n");
});

it.each([
  ["that nobody logs in to", `${source}backup.mode = "push"\nssh.enable = true\n${withSsh}`],
  ["without Tailscale SSH", source + overTailnet + tailscale(["a"])],
])("leaves sshd alone on a host %s", (_, web) => {
  const { files } = systemIn({ "web.hc": web, "nas.hc": server() + tailscale(["a"]), ...lock }, "web");
  expect(files.map(({ path }) => path)).not.toContain(dropIn);
});

it("asks Tailscale for the name that peers use", () => {
  const files = {
    "My_Web.hc": source + overTailnet + withSsh,
    "nas.hc": server() + withSsh,
    ...lockFor("My_Web", "nas"),
  };
  expect(destination(files, "nas")).toBe("my-web:2022");
  expect(systemIn(files, "My_Web").tasks.at(-1)?.run).toMatch(/^set -- settle '' tag:a my-web /);
});

it.each([
  [overTailnet, withSsh, "needs `tailscale.enable`"],
  [overTailnet + withSsh, "", "nas logs in to web for backups over the tailnet, so it needs `tailscale.enable`"],
  [overTailnet + withSsh, tailscale(["a"], "acceptDns = false"), "nas cannot look up web"],
  [overTailnet + withSsh, tailscale(["a"], 'loginServer = "https://h.example"'), "another `tailscale.loginServer`"],
  [`${overTailnet + withSsh}backup.port = 22`, withSsh, "Tailscale SSH answers port 22"],
  [`${overTailnet + withSsh}backup.tailnetPort = 22`, withSsh, "Tailscale SSH answers port 22"],
])("refuses %j with a server that has %j", (web, nas, words) => {
  expect(findingsIn({ "web.hc": source + web, "nas.hc": server() + nas })).toEqual([expect.stringContaining(words)]);
});
