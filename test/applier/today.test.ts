import { beforeEach, describe, expect, it } from "vitest";
import { todayOf, withToday } from "../../applier/generations/today.ts";
import { lineThatKeeps, placeOf } from "../../applier/generations/unpersisted.ts";
import { generationView } from "../../applier/generations/view.ts";
import { System } from "../../generators/system/index.ts";
import { at, named, publicKey, systemOf, textAt } from "../generators/harness.ts";
import { disk, zfsRoot } from "../generators/storage/fleet.ts";

const otherKey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";
const fresh = (more: string) => systemOf(`${zfsRoot}\nimpermanence.enable = true\n${more}`);
const stored = (system: System) => System.parse(JSON.parse(JSON.stringify(generationView(system))));
const paths = ({ files, links }: System) => [...files, ...links].map(({ path }) => path);

describe("a rollback of an installed host", () => {
  let earlier: System;
  let today: System;
  let system: System;

  beforeEach(() => {
    earlier = stored(
      fresh(`users.eve { sudo = true, authorizedKeys = ["${publicKey}"] }
files."/etc/motd".text = "old"
network.interfaces.eno1.addresses = ["192.0.2.1/24"]
impermanence.keep.directories = ["/opt/a/app", "/opt/dropped"]
${disk("d", 'type = "filesystem", format = "ext4", mountpoint = "/srv/old"')}`),
    );
    today = stored(
      fresh(`users.ada.authorizedKeys = force ["${otherKey}"]
users.bob { sudo = true, shell = "/usr/bin/zsh", groups = ["docker"], authorizedKeys = ["${otherKey}"] }
files."/etc/motd".text = "new"
network.interfaces.eno1.addresses = ["192.0.2.2/24"]
impermanence.save.directories = ["/opt/a"]
${disk("d", 'type = "filesystem", format = "ext4", mountpoint = "/srv/new"')}`),
    );
    system = withToday(today, earlier);
  });

  it("takes back the rest of the config, the network too", () => {
    expect(textAt(system, "/etc/motd")).toBe("old");
    expect(textAt(system, "/etc/systemd/network/05-hostc-eno1.network")).toContain("192.0.2.1/24");
  });

  it("revives no key and no sudo, and keeps a newer administrator", () => {
    expect(JSON.stringify([system.files, system.users])).not.toContain(publicKey.split(" ")[1]);
    expect(paths(system).filter((path) => path.startsWith("/etc/sudoers.d/"))).toEqual([
      "/etc/sudoers.d/hostc-ada",
      "/etc/sudoers.d/hostc-bob",
    ]);
    expect(named(system.users, "bob")).toMatchObject({ shell: "/bin/bash", groups: [], authorizedKeys: [otherKey] });
  });

  it("keeps today's mounts, and adds the paths that only the earlier generation has", () => {
    const sources = system.persisted.map(({ source }) => source).filter((source) => source.includes("/opt/"));
    expect(sources).toEqual(["/persist/save/opt/a", "/persist/opt/dropped"]);
    const mounts = ["opt-a.mount", "opt-dropped.mount", "srv-new.mount"];
    const isOurs = (name: string) => /^(opt|srv)-/.test(name);
    expect(
      system.units
        .map(({ name }) => name)
        .filter(isOurs)
        .sort(),
    ).toEqual(mounts);
    expect(system.files.map(({ path }) => path.replace("/etc/systemd/system/", "")).filter(isOurs)).toEqual(mounts);
  });

  it("leaves nothing to store again when only the rest differs", () => {
    const [before, after] = ["a", "b"].map((text) => fresh(`files."/etc/motd".text = "${text}"`));
    expect(todayOf(withToday(stored(after), stored(before))).id).toBe(todayOf(before).id);
    expect(todayOf(system).id).not.toBe(todayOf(earlier).id);
  });
});

describe("data that a boot would erase", () => {
  it.each([
    ["/var/lib/redis/dump.rdb", "/var/lib/redis/"],
    ["/var/lib/postgresql/17/main/PG_VERSION", "/var/lib/postgresql/"],
    ["/var/lib/private/shop/a", "/var/lib/private/shop/"],
    ["/var/www/html/index.html", "/var/www/"],
    ["/home/ada/notes/a/b", "/home/ada/notes/"],
    ["/home/ada/todo", "/home/ada/todo"],
    ["/data/a/b", "/data/"],
    ["/stray", "/stray"],
  ])("in %s is named as %s", (file, place) => expect(placeOf(file)).toBe(place));

  it("comes with a line that check takes", () => {
    const [, line] = /`(.*)`/.exec(lineThatKeeps('/opt/a "b" ${c}/', fresh("")));
    expect(fresh(line).persisted.map(({ path }) => path)).toContain('/opt/a "b" ${c}');
  });
});

describe("a declared service on an installed host", () => {
  const service = (more: string) => `systemd.services.app { wantedBy = ["multi-user.target"], ${more} }`;
  const kept = (more: string) =>
    fresh(more)
      .persisted.map(({ source }) => source)
      .filter((source) => !/journal|systemd/.test(source));

  it("has its state directories kept, unless they are saved or meant to be erased", () => {
    const app = service('command = ["/bin/app"], service.StateDirectory = ["one two/three:link", "four"]');
    expect(kept(app)).toEqual(["four", "one", "two/three"].map((name) => `/persist/var/lib/${name}`));
    expect(kept(`${app}\nimpermanence { save.directories = ["/var/lib/two"], erase = ["/var/lib/one"] }`)).toEqual([
      "/persist/var/lib/four",
      "/persist/save/var/lib/two",
    ]);
    expect(kept(`${app}\nimpermanence.keepUnitState = false`)).toEqual([]);
    expect(kept(service('command = ["/bin/app"], service { StateDirectory = "app", DynamicUser = true }'))).toEqual([
      "/persist/var/lib/private/app",
    ]);
  });

  const datasets = 'datasets."zroot/data".mountpoint = "/srv/data"\ndatasets."zroot/data/inner" {}';
  const dropIn = "/etc/systemd/system/app.service.d/40-hostc-mounts.conf";

  it.each([
    'command = ["/bin/app", "--dir=/srv/data/inner/x"]',
    'command = ["/bin/sh", "-c", "app >/srv/data/inner/log"]',
    'command = ["/bin/app"], environment.DIR = "/srv/data/inner"',
    'command = ["/bin/app"], unit.RequiresMountsFor = "/srv/data/inner"',
  ])("waits for the datasets in %s", (fields) => {
    const system = fresh(`${datasets}\n${service(fields)}`);
    expect(textAt(system, dropIn)).toBe(
      "[Unit]\nConditionPathIsMountPoint=/srv/data\nConditionPathIsMountPoint=/srv/data/inner\n",
    );
    expect(at(system.links, "/etc/systemd/system/srv-data-inner.mount.wants/app.service")).toBeDefined();
  });

  it.each([
    'command = ["/bin/app", "/srv/database", "/old/srv/data"]',
    'command = ["/srv/data/app"], waitForMounts = false',
  ])("waits for none in %s", (fields) => expect(paths(fresh(`${datasets}\n${service(fields)}`))).not.toContain(dropIn));

  it("has the name servers of its links in the initramfs", () => {
    const system = fresh(`network.interfaces.eno1 { addresses = ["192.0.2.2/24"], dns = ["192.0.2.53"] }
boot.initramfs.tools = ["/usr/bin/curl"]`);
    expect(textAt(system, "/etc/hostc/boot.conf")).toContain("nameservers=192.0.2.53\n");
  });
});
