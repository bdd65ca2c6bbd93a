import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { adapt } from "../../operations/vm/adapt.ts";
import { hostc, repository, scratchFolder, writeFiles } from "../support/hostc.ts";

const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIBeSPe5hS5XSlKXCbJRah6o6tDKTbdpJGBzFwf42YcFn";
const folder = scratchFolder({
  "empty.hc": "",
  "adopting.hc": 'pools.old {}\nnetwork.interfaces.eth0.addresses = ["192.0.2.7/24"]',
});

async function build(file: string, ...more: string[]) {
  const out = scratchFolder();
  const { stdout, stderr } = await hostc(["build", file, "--out", out, ...more]);
  expect(stderr).toBe("");
  return JSON.parse(readFileSync(join(stdout.trim(), "system.json"), "utf8"));
}

describe("a host fitted to a virtual machine", () => {
  it.each([
    [join(repository, "hosts/nas.hc"), 5],
    [join(repository, "hosts/vault.hc"), 3],
    [join(repository, "hosts/web.hc"), 1],
    [join(folder, "empty.hc"), 1],
    [join(folder, "adopting.hc"), 2],
  ])("has only virtual disks, a throwaway key and DHCP (%#)", async (file, count) => {
    const { source, disks } = adapt(await build(file), key, true);
    writeFiles(folder, { "common/vm.hc": source });
    const system = await build(file, "--with", join(folder, "common/vm.hc"));
    expect(disks).toBe(count);
    expect(system.disks.map(({ device }) => device).sort()).toEqual(
      Array.from({ length: count }, (_, i) => `/dev/disk/by-id/virtio-hostc-${i + 1}`),
    );
    expect(system.users.find(({ name }) => name === system.host.user).authorizedKeys).toEqual([key]);
    expect(system.zfsRoot).toMatchObject({ dhcp: true, links: [] });
    expect(system.packages.map(({ name }) => name)).not.toContain("tailscale");
  });
});
