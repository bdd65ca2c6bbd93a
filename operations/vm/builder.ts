import { mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import type { System } from "../../generators/system/index.ts";
import { mustExecute } from "../../target/process.ts";
import { sh } from "../../target/shell/script.ts";
import type { Base } from "../base/base.ts";
import { bootOf } from "../install/boot.ts";
import { installerOptions, overlayScript } from "../install/installer.ts";
import { guestKernelParams } from "./qemu.ts";

/** The folder of one virtual machine, with its throwaway keys, disks and lock file. */
export class VmBuilder {
  /** /tmp is often memory. */
  readonly folder = mkdtempSync(join(process.env.TMPDIR ? tmpdir() : "/var/tmp", "hostc-vm-"));
  readonly sshConfig = join(this.folder, "ssh_config");

  /** Answers with its public half. */
  async makeKey(name: string): Promise<string> {
    const file = join(this.folder, name);
    await mustExecute("make a key", ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", file]);
    return readFileSync(`${file}.pub`, "utf8").trim();
  }

  write(name: string, text: string): string {
    writeFileSync(join(this.folder, name), text);
    return join(this.folder, name);
  }

  makeDisks(count: number, bytes: number): string[] {
    return Array.from({ length: count }, (_, i) => {
      const file = this.write(`disk-${i + 1}.raw`, "");
      truncateSync(file, bytes);
      return file;
    });
  }

  /** Whatever name is given to ssh, this configuration leads to the virtual machine and nowhere else. */
  writeSshConfig(user: string, port: number, hostKey: string): void {
    const settings = [
      "HostName 127.0.0.1",
      `Port ${port}`,
      `User ${user}`,
      `IdentityFile "${join(this.folder, "login")}"`,
      "IdentitiesOnly yes",
      "HostKeyAlias vm",
      `UserKnownHostsFile "${this.write("known_hosts", `vm ${hostKey}\n`)}"`,
      "StrictHostKeyChecking yes",
    ];
    this.write("ssh_config", `Host *\n${settings.map((line) => `  ${line}\n`).join("")}`);
  }

  /** QEMU's arguments for starting the installer directly, with the key `installer` as its host key. It lets the key `login` in. */
  async installerArguments(system: System, base: Base): Promise<string[]> {
    const overlay = join(this.folder, "overlay");
    const initrd = join(this.folder, "initrd");
    const installerSettings = {
      port: bootOf(system).sshPort,
      login: "root",
      visitors: [readFileSync(join(this.folder, "login.pub"), "utf8").trim()],
      network: sh`dhcp_elsewhere`,
      nameservers: [],
      imported: [],
    };
    const files = overlayScript(
      system,
      { ...installerSettings, hostKeyFiles: [join(this.folder, "installer")] },
      overlay,
    );
    const script = sh`${files}\nassemble ${base.directory} ${overlay} >${initrd}`;
    await mustExecute("put the installer together", ["sh", "-e"], { input: Readable.from([script.source]) });
    return [
      "-no-reboot",
      "-kernel",
      join(base.directory, "linux"),
      "-initrd",
      initrd,
      "-append",
      installerOptions(system, guestKernelParams()),
    ];
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
