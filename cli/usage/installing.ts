import { Option } from "commander";
import { collect, type Usage, whole, withLogin, withSsh, withSudo, withTargets } from "./shared.ts";

/** The checks of `install` that judge, and so may be wrong. */
const ignorable = ["memory", "lockdown", "driver", "address", "key", "replica", "host", "passphrase"];

/** The commands that bring a host up, or back. */
export function declareInstalling({ command, output, done }: Usage): void {
  withSudo(
    withSsh(
      command(
        "install <host>",
        "wipe a machine and install the host on it",
        "hostc install hosts/nas.hc --target root@192.0.2.7",
      ),
    ),
  )
    .requiredOption("--target <user@address[:port]>", "the machine, running any Linux")
    .addOption(new Option("--keep-data", "replace only the system, and wipe nothing").conflicts("wipe"))
    .option("--restore", "then bring back from the backups what the install has lost")
    .option("--wipe <pool-or-disk>", "destroy what this pool or data disk holds", collect)
    .addOption(new Option("--ignore <checks...>", "go on although these checks fail").choices(ignorable))
    .option("--base <dir>", "a base system that was built elsewhere")
    .addOption(
      new Option("--builder <user@address[:port]>", "build the base system on this Debian machine").conflicts("base"),
    )
    .option("-y, --yes", "do not ask")
    .action(async (host, options) =>
      done(await (await import("../commands/install.ts")).install(host, options, output)),
    );
  withSsh(command("unlock <hosts...>", "open encrypted roots through dropbear", "hostc unlock hosts/"))
    .option("--target <user@address[:port]>", "reach the host's sshd here instead of at host.address")
    .option("--timeout <seconds>", "how long to wait for a host", whole, 600)
    .option("--passphrase <secret>", "what opens the root, if not the declared one, such as env:OLD")
    .action(async (hosts, options) =>
      done(await (await import("../commands/unlock.ts")).unlock(hosts, options, output)),
    );
  const mode = (name: string, description: string, ...unused: string[]): Option =>
    new Option(`--${name}`, description).conflicts(
      ["list", "verify", "reconnect", "beside", ...unused].filter((other) => other !== name),
    );
  withSudo(
    withLogin(
      command("restore <host>", "bring a host's data back from a replica", "hostc restore hosts/web.hc --from vault"),
    ),
  )
    .option("--dataset <name>", "only this dataset", collect)
    .option("--lost", "only the datasets that were made anew since a replica was, as by a reinstall")
    .option("--from <server[:dataset]>", "this replica, instead of the newest")
    .option("--snapshot <name>", "this snapshot, instead of the newest")
    .option("--passphrase <secret>", "what opens the replica, if not the declared one, such as env:OLD")
    .addOption(mode("beside", "restore under another name, and leave the present data in place"))
    .addOption(mode("list", "only list the replicas' snapshots", "snapshot"))
    .addOption(mode("verify", "only prove that the replicas can be restored"))
    .addOption(mode("reconnect", "restore nothing; back up from what the host holds now", "snapshot", "from"))
    .option("--target <user@address[:port]>", "reach the host here instead of at host.address")
    .addOption(new Option("--local", "the host is this machine").conflicts("target"))
    .option("-y, --yes", "do not ask")
    .action(async (host, options) =>
      done(await (await import("../commands/restore.ts")).restore(host, options, output)),
    );
  withTargets(command("unpersisted <host>", "list what the next boot will erase", "hostc unpersisted hosts/nas.hc"))
    .option("--all", "also caches, logs and the files inside new directories")
    .action(async (host, options) =>
      done(await (await import("../commands/unpersisted.ts")).unpersisted(host, options, output)),
    );
  command(
    "vm <host>",
    "install the host in QEMU, with throwaway keys and secrets",
    "hostc vm hosts/web.hc --forward 8080",
  )
    .option("--run <command>", "run this in the machine, and end")
    .option("--forward <port>", "make a port of the machine reachable", (text, earlier: number[] = []) => [
      ...earlier,
      whole(text),
    ])
    .addOption(new Option("--firmware <kind>", "by default UEFI, where QEMU has it").choices(["uefi", "bios"]))
    .option("--memory <MiB>", "the machine's memory", whole, 3072)
    .option("--disk-size <GiB>", "the size of each disk; they take only what is written", whole, 32)
    .option("--base <dir>", "a base system that was built elsewhere")
    .action(async (host, options) => done(await (await import("../commands/vm.ts")).vm(host, options, output)));
  command("image <host>", "write the host's system disks to image files", "hostc image hosts/nas.hc --format qcow2", [
    "raw",
    "qcow2",
    "vmdk",
    "vhd",
  ])
    .option("-o, --out <file>", "by default HOST.qcow2; its ending chooses the format")
    .option("--seal", "for cloning: no machine id, keys or secrets; with cloud-init, and growth to the disk's size")
    .addOption(new Option("--replace-keys", "put the image's keys into hostc.lock, over the host's").conflicts("seal"))
    .option("--disk-size <GiB>", "the size of each disk; they take only what is written", whole, 8)
    .option("--memory <MiB>", "the memory of the machine that makes it", whole, 3072)
    .option("--base <dir>", "a base system that was built elsewhere")
    .action(async (host, options) => done(await (await import("../commands/image.ts")).image(host, options, output)));
  command(
    "media <hosts...>",
    "write the installer as a bootable image, or for PXE",
    "hostc media hosts/ --out installer.iso",
  )
    .requiredOption("-o, --out <file>", "the image, or with --pxe the folder to serve")
    .option("--pxe", "write files for TFTP, and print the lines for dnsmasq")
    .option("--kernel-param <word>", "add this to the kernel's command line", collect)
    .option("--base <dir>", "a base system that was built elsewhere")
    .action(async (hosts, options) => done(await (await import("../commands/media.ts")).media(hosts, options, output)));
  command("gather <hosts...>", "collect what an install needs, for one with no mirror", "hostc gather hosts/ --out kit")
    .requiredOption("-o, --out <dir>", "the folder, to be passed as --base")
    .option("--seal", "gather for `image --seal`, which needs more packages")
    .action(async (hosts, options) =>
      done(await (await import("../commands/gather.ts")).gather(hosts, options, output)),
    );
}
