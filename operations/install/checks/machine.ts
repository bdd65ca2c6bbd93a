import { formatSize } from "../../../generators/storage/sizes.ts";
import type { System } from "../../../generators/system/index.ts";
import { holdsOneOf } from "../../../target/held-keys.ts";
import { bootOf } from "../boot.ts";
import type { Survey } from "../survey.ts";
import type { Problem } from "./problem.ts";

const leastMemory = 900 * 2 ** 20;

export function checkMachine(survey: Survey): Problem[] {
  const problems: Problem[] = [];
  const add = (check: Problem["check"], message: string): void => void problems.push({ check, message });
  if (survey.arch !== "x86_64") add("machine", `it is ${survey.arch}, and hostc installs only amd64`);
  if (survey.container) add("machine", "it is a container, which has no kernel or disks of its own");
  if (survey.memory < leastMemory) add("memory", `it has ${formatSize(survey.memory)} of memory, and needs 1 GiB`);
  if (survey.efi === 32) add("firmware", "its UEFI is 32-bit; switch it to BIOS mode");
  if (survey.secureBoot)
    add("firmware", "Secure Boot is on, and would refuse the ZFS module; turn it off in the firmware");
  if (survey.installer) return problems;
  if (!survey.kexec)
    add("kexec", "its kernel does not allow kexec; boot one that does, such as your provider's rescue system");
  if (!["", "none"].includes(survey.lockdown)) {
    add(
      "lockdown",
      `its kernel is locked down (${survey.lockdown}), and starts only a kernel whose signature it trusts`,
    );
  }
  if (survey.hostKeyFiles.length === 0) add("machine", "it has no OpenSSH host key for the installer to take over");
  return problems;
}

/** The other hostc host that the machine is now, if it is one. */
export function otherHost({ occupant, installer }: Survey, { host }: System): string | null {
  const own = [installer ? host.name : host.stem, ...(host.formerStems ?? [])];
  return occupant !== null && own.includes(occupant) ? null : occupant;
}

/** For an install that asks nobody. */
export function checkOccupant(survey: Survey, system: System): Problem[] {
  const other = otherHost(survey, system);
  if (other === null) return [];
  const message = `it is the hostc host ${other}, not ${system.host.stem}; to replace that without being asked, add --ignore host`;
  return [{ check: "host", message }];
}

/** A warning, if the old system has a console that the new one would lack. The screen is every kernel's default. */
export function lostConsoles({ consoles }: Survey, system: System): string | undefined {
  const deviceOf = (word: string): string => word.replace(/,.*/, "");
  const declared = new Set(bootOf(system).kernelParams.map(deviceOf));
  const lost = consoles.filter((word) => !declared.has(deviceOf(word)));
  if (lost.every((word) => /^console=tty\d+$/.test(word))) return undefined;
  const line = `boot.kernelParams = [${lost.map((word) => JSON.stringify(word)).join(", ")}]`;
  return `the machine has a console that the new system and its rescue system would not. To keep it, add\n  ${line}`;
}

export function checkKeys(held: ReadonlySet<string>, system: System): Problem[] {
  const { users, host } = system;
  const boot = bootOf(system);
  const login = users.find(({ name }) => name === (host.user ?? "root"));
  const lacking = [
    ...(holdsOneOf(held, login?.authorizedKeys ?? []) ? [] : [`\`users.${host.user ?? "root"}.authorizedKeys\``]),
    ...(!boot.dropbear || holdsOneOf(held, boot.dropbear.authorizedKeys) ? [] : ["`dropbear.authorizedKeys`"]),
  ];
  if (lacking.length === 0) return [];
  return [
    { check: "key", message: `ssh offers no key that is in ${lacking.join(" or in ")}, so you would be locked out` },
  ];
}
