import { dirname } from "node:path/posix";
import { setTimeout as sleep } from "node:timers/promises";
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { type Connection, connect, rootCommand } from "../../target/connect.ts";
import { pipe } from "../../target/copy.ts";
import { Failure, messageOf } from "../../target/failure.ts";
import type { Session } from "../../target/session.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import { type SshEndpoint, unshared } from "../../target/ssh.ts";
import { type Base, driversOf } from "../base/base.ts";
import { bootOf } from "./boot.ts";
import { driversFor, networkScriptOf } from "./links.ts";
import type { Survey } from "./survey.ts";

export const overlayFolder = "/usr/libexec/hostc/initramfs/";

/** What makes the installer this machine's: where it listens, whom it lets in, and as whom. */
export interface InstallerSettings {
  port: number;
  login: string;
  /** Public keys to let in besides those of the host's administrators. */
  visitors?: readonly string[];
  /** Calls of the functions in modules/boot/initramfs/access.sh. */
  network: Script;
  nameservers: readonly string[];
  /** Copied on the machine itself, so that ssh knows the installer and no private key travels. */
  hostKeyFiles: readonly string[];
  /** Pools that this machine had imported, and that no other can therefore be using. */
  imported: readonly string[];
}

export function installerSettingsOf(survey: Survey): InstallerSettings {
  const { login, nameservers, hostKeyFiles, imported } = survey;
  return {
    port: survey.connection.port,
    login,
    network: networkScriptOf(survey.links),
    nameservers,
    hostKeyFiles,
    imported,
  };
}

export function administratorKeys({ users }: System): string[] {
  return users.flatMap(({ name, sudo, authorizedKeys }) => (sudo || name === "root" ? authorizedKeys : []));
}

type Access = Omit<InstallerSettings, "visitors" | "hostKeyFiles"> & { host: string; keys: readonly string[] };

/** The files of the overlay that say how the installer is reached, by their paths in it. */
export function accessFiles({ host, port, login, keys, network, nameservers, imported }: Access): [string, string][] {
  const each = (texts: readonly string[], line: (text: string) => string = String): string =>
    texts.map((text) => `${line(text)}\n`).join("");
  return [
    ["hostc/boot.conf", sh`host=${host} port=${port}\n`.source],
    ["hostc/network", `${network.source}\n`],
    ["hostc/imported", each(imported)],
    ["hostc/home/.ssh/authorized_keys", each(keys)],
    ["etc/passwd", each([...new Set(["root", login])], (name) => `${name}:*:0:0::/hostc/home:/bin/sh`)],
    ["etc/resolv.conf", each(nameservers, (server) => `nameserver ${server}`)],
    ["etc/motd", "This is hostc's installer.\n"],
  ];
}

/** Writes the files to `directory`, and defines the functions of installer.sh. */
export function writeOverlay(files: ReadonlyMap<string, string>, directory: string): Script {
  const folders = new Set(["hostc/host-keys", ...[...files.keys()].map((path) => dirname(path))]);
  return lines([
    new Script(asset("operations/install/installer.sh")),
    sh`mkdir -p ${[...folders].map((folder) => `${directory}/${folder}`)}`,
    ...[...files].map(([path, text]) => sh`printf %s ${text} >${`${directory}/${path}`}`),
  ]);
}

/** Writes the installer's overlay to `directory`. It has the scripts of the host's own initramfs. */
export function overlayScript(system: System, settings: InstallerSettings, directory: string): Script {
  const own = system.files.flatMap(({ path, content }): [string, string][] =>
    path.startsWith(overlayFolder) && "text" in content ? [[path.slice(overlayFolder.length), content.text]] : [],
  );
  const keys = [...administratorKeys(system), ...(settings.visitors ?? [])];
  return lines([
    writeOverlay(new Map([...own, ...accessFiles({ ...settings, host: system.host.name, keys })]), directory),
    ...settings.hostKeyFiles.map((file, i) => sh`cat ${file} >${`${directory}/hostc/host-keys/${i}`}`),
  ]);
}

/** A panic reboots, into the old system as long as nothing is wiped. */
export function installerOptions(system: System, consoles: readonly string[]): string {
  const own = bootOf(system).kernelParams.filter((word) => !word.startsWith("ip="));
  return ["boot=hostc-installer", "panic=10", ...consoles, ...own].join(" ");
}

async function sendDrivers(
  names: readonly string[],
  base: Base,
  endpoint: SshEndpoint,
  directory: string,
): Promise<void> {
  if (names.length === 0) return;
  await pipe(
    "send the network's drivers",
    ["tar", "-c", "-f", "-", "-C", await driversOf(base, names), "."],
    rootCommand({ type: "ssh", endpoint }, sh`mkdir -p ${directory} && exec tar -x -o -f - -C ${directory}`),
  );
}

/** Starts the installer in place of the running system. No disk has changed when this ends. */
export async function kexec(
  session: Session,
  endpoint: SshEndpoint,
  base: Base,
  system: System,
  survey: Survey,
): Promise<void> {
  const library = new Script(asset("operations/install/installer.sh"));
  const room = (await session.read("find room for the installer", sh`${library}\nfind_room installer 200000`)).trim();
  await pipe(
    "send the installer",
    ["tar", "-c", "-f", "-", "-C", base.directory, "linux", "initrd", "tools", "kexec"],
    rootCommand({ type: "ssh", endpoint }, sh`exec tar -x -o -f - -C ${room}`),
  );
  await sendDrivers(driversFor(survey.links), base, endpoint, `${room}/overlay/hostc/drivers`);
  const overlay = overlayScript(system, installerSettingsOf(survey), `${room}/overlay`);
  await session.read("load the installer", sh`${overlay}\nload ${room} ${installerOptions(system, survey.consoles)}`);
  await session.readOrLose("start the installer", sh`${library}\njump ${room}`);
}

/** Polls with real logins, slowly enough for sshd's penalties. The old system may answer for a while yet. */
export async function awaitInstaller(endpoint: SshEndpoint, kernel: string, ending: AbortSignal): Promise<Connection> {
  const deadline = Date.now() + 600_000;
  let last = "the old system still runs";
  while (Date.now() < deadline) {
    try {
      const connection = await connect({ type: "ssh", endpoint: unshared(endpoint) }, ending);
      const script = sh`[ -e /run/hostc/installer ] && [ "$(uname -r)" = ${kernel} ]`;
      if (await connection.session.test("look for the installer", script)) return connection;
      connection.session.close();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      last = messageOf(error);
    }
    await sleep(2000);
  }
  throw new Failure(
    `the installer did not come up within 10 minutes: ${last}`,
    "no disk has changed; a reset brings the old system back",
  );
}
