// The installer as a medium of its own: an image for a USB stick or a virtual CD, or files for PXE.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Readable } from "node:stream";
import { quote } from "../../compiler/escape/shell.ts";
import { Failure, UsageError } from "../../target/failure.ts";
import { hasProgram, mustExecute } from "../../target/process.ts";
import { sh } from "../../target/shell/script.ts";
import { driversOf, findBase } from "../base/base.ts";
import { compileFleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { administratorKeys, writeOverlay } from "../install/installer.ts";
import { kernelModules } from "../install/links.ts";
import { Phases } from "../phases.ts";
import { overlayOf } from "./overlay.ts";

export interface MediaOptions extends FleetOptions {
  out: string;
  pxe?: boolean;
  kernelParam?: string[];
  base?: string;
}

export interface Media {
  out: string;
  /** The public keys that it lets in, as root. */
  keys: string[];
  /** For PXE: lines for dnsmasq.conf. */
  dnsmasq?: string[];
}

/** The consoles before `hostc.media` are only a guess, which a new host does not inherit. The last one gets the shell. */
function menuOf(params: readonly string[]): string {
  const words = ["boot=hostc-installer", "panic=10", "console=ttyS0,115200", "console=tty0", "hostc.media", ...params];
  return `set timeout=3
if serial --speed=115200; then terminal_input --append serial; terminal_output --append serial; fi
menuentry 'hostc: installer and rescue system' {
  linux /hostc/linux ${words.map(quote).join(" ")}
  initrd /hostc/initrd
}
`;
}

function dnsmasqLines(folder: string): string[] {
  return [
    "enable-tftp",
    `tftp-root=${folder}`,
    ...[7, 9].map((arch) => `dhcp-match=set:hostc-uefi,option:client-arch,${arch}`),
    "dhcp-boot=tag:hostc-uefi,boot/grub/x86_64-efi/core.efi",
    "dhcp-boot=tag:!hostc-uefi,boot/grub/i386-pc/core.0",
  ];
}

/** GRUB's programs leave out without a word a firmware whose files they lack. */
async function requireTools(pxe: boolean): Promise<void> {
  const programs = { "grub-mkimage": "grub-common", ...(!pxe && { xorriso: "xorriso", mformat: "mtools" }) };
  const platforms = { "i386-pc": "grub-pc-bin", "x86_64-efi": "grub-efi-amd64-bin" };
  const lacking = Object.entries(platforms).flatMap(([name, from]) =>
    existsSync(`/usr/lib/grub/${name}`) ? [] : from,
  );
  for (const [program, from] of Object.entries(programs)) if (!(await hasProgram(program))) lacking.push(from);
  if (lacking.length > 0)
    throw new Failure("this machine lacks what makes a medium", `apt install ${lacking.join(" ")}`);
}

function checkOptions({ out, pxe, kernelParam = [] }: MediaOptions): void {
  const odd = kernelParam.find((word) => !/^[!#-&(-[\]-~]+$/.test(word));
  if (odd !== undefined)
    throw new UsageError(`--kernel-param takes one word without quotes, and ${JSON.stringify(odd)} is none`);
  if (pxe && /[\p{Cc},#"]/u.test(resolve(out)))
    throw new UsageError('dnsmasq cannot serve a folder with any of , # " in its name');
  if (!existsSync(dirname(resolve(out)))) throw new Failure(`there is no folder ${dirname(resolve(out))}`);
  if (!existsSync(out)) return;
  const help = statSync(out).isBlockDevice()
    ? "write a file, and copy that onto the stick with dd"
    : "remove it, or give another --out";
  throw new Failure(`${out} is there already`, help);
}

export async function makeMedia(paths: string[], options: MediaOptions, frontend: Frontend): Promise<Media> {
  checkOptions(options);
  const { pxe = false, kernelParam = [] } = options;
  const out = resolve(options.out);
  const systems = [...compileFleet(await openFleet(paths, options, frontend), frontend).systems.values()];
  const keys = [...new Set(systems.flatMap(administratorKeys))];
  if (keys.length === 0)
    throw new Failure("nobody could log in to the medium", "give `authorizedKeys` to root or to a user with `sudo`");
  await requireTools(pxe);

  const phases = new Phases("media", frontend);
  const release = systems.every(({ host }) => host.release === "bookworm") ? "bookworm" : "trixie";
  const base = await phases.run("get the base system", () =>
    findBase(release, { given: options.base, builder: undefined, onProgress: phases.detail }),
  );
  const work = mkdtempSync(`${out}.part-`);
  try {
    const [tree, overlay] = [join(work, "tree"), join(work, "overlay")];
    await phases.run("put the installer together", async () => {
      const drivers = await driversOf(base, [...new Set(Object.values(kernelModules).flat())]);
      for (const folder of ["boot/grub", "hostc"]) mkdirSync(join(tree, folder), { recursive: true });
      writeFileSync(join(tree, "boot/grub/grub.cfg"), menuOf(kernelParam));
      const script = sh`${writeOverlay(overlayOf(systems, keys), overlay)}
cp -R ${drivers} ${overlay}/hostc/drivers
cp ${base.directory}/linux ${tree}/hostc/
assemble ${base.directory} ${overlay} >${tree}/hostc/initrd
chmod -R a+rX ${tree}`;
      await mustExecute("put the installer together", ["sh", "-e"], { input: Readable.from([script.source]) });
    });
    await phases.run("add the boot loaders", async () => {
      const image = join(work, "image");
      const plain = ["--locales=", "--fonts=", "--themes="];
      if (pxe)
        await mustExecute("add GRUB", ["grub-mknetdir", ...plain, `--net-directory=${tree}`, "--subdir=/boot/grub"]);
      else await mustExecute("make the image", ["grub-mkrescue", ...plain, "-o", image, tree, "--", "-volid", "HOSTC"]);
      renameSync(pxe ? tree : image, out);
    });
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return { out, keys, ...(pxe && { dnsmasq: dnsmasqLines(out) }) };
}
