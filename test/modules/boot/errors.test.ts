import { expect, it } from "vitest";
import { publicKey } from "../../generators/harness.ts";
import { administrator, zfsRoot } from "../../generators/storage/fleet.ts";
import { reportsOf } from "../../generators/storage/mistakes.ts";

const encrypted = `${zfsRoot}\nzfsRoot { encryption = "luks", passphrase = secret("env:P") }`;
const persisting = (fields: string) => `${zfsRoot}\nimpermanence { enable = true, ${fields} }`;

const mistakes = {
  "zfs-root": [
    `${administrator}\nzfsRoot.enable = true`,
    'zfsRoot.disks = ["/dev/disk/by-id/r"]',
    'zfsRoot { enable = true, disks = ["/dev/disk/by-id/r"] }',
    `${zfsRoot}\nzfsRoot.layout = "mirror"`,
    `${zfsRoot}\nzfsRoot.disks = ["/dev/disk/by-id/r"]`,
    `${zfsRoot}\nzfsRoot.encryption = "native"`,
    'boot.kernelParams = ["quiet splash"]',
  ],
  dropbear: [
    `${encrypted}\ndropbear.enable = true`,
    `dropbear { enable = true, authorizedKeys = ["${publicKey}"] }`,
    `${encrypted}\ndropbear { enable = true, authorizedKeys = ['from="192.0.2.1" ${publicKey}'] }`,
    `${zfsRoot}\ndropbear { enable = true, authorizedKeys = ["${publicKey}"] }`,
  ],
  impermanence: [
    "impermanence.enable = true",
    persisting('keep.directories = ["/etc/", "/var/lib", "/var/lib/dpkg", "/usr", "/"]'),
    persisting('keep.files = ["/etc/shadow", "/etc/machine-id"]'),
    persisting('keep.directories = ["srv", "/srv/../etc", "/save/x", "/persist/x"]'),
    persisting('keep.directories = ["/srv"], save.directories = ["/srv/"]'),
    persisting('keep.directories = ["/home/ada/a"], users.ada.save.directories = ["a"]'),
    persisting('users.bob.keep.directories = ["a"]'),
    persisting('users.ada.keep.directories = ["/a", "~/b"]'),
    `${persisting('keep.files = ["/etc/motd"]')}\nfiles."/etc/motd".text = ""`,
    `${persisting('save.directories = ["/srv/a"]')}\ndatasets."zroot/srv".mountpoint = "/srv"`,
  ],
};

it.each(Object.entries(mistakes))("reports mistakes in %s", async (topic, sources) => {
  await expect(reportsOf(sources)).toMatchFileSnapshot(`golden/${topic}.txt`);
});
