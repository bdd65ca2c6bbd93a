import { accessSync, constants, existsSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import { type LockEntry, updateLock } from "../../applier/state/lock-file.ts";
import { hardwareOf } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import { mustExecute } from "../../target/process.ts";
import { getBase } from "../base/get-base.ts";
import { type FleetOptions, folderOf } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { bootOf } from "../install/boot.ts";
import { resolveAll } from "../install/install-system.ts";
import { openToInstall } from "../install/open.ts";
import { Phases } from "../phases.ts";
import { secretsFor } from "../secrets.ts";
import { withoutOutsideWorld } from "./adapt.ts";
import { convert, firmwareFor, type ImageFormat, isImageFormat, onVirtualDisks, seal } from "./image.ts";
import { freePort } from "./qemu.ts";
import { asSealed } from "./sealed.ts";
import { TemporaryVm } from "./temporary-vm.ts";

export interface ImageOptions extends FleetOptions {
  format?: string;
  out?: string;
  seal?: boolean;
  replaceKeys?: boolean;
  diskSize: number;
  memory: number;
  base?: string;
}

function formatOf({ format, out }: ImageOptions): ImageFormat {
  return (
    [
      format,
      extname(out ?? "")
        .slice(1)
        .replace(/^img$/, "raw"),
    ].find((each) => each !== undefined && isImageFormat(each)) ?? "qcow2"
  );
}

/** One file for each system disk, by the disk's name. */
function filesOf(system: System, options: ImageOptions): Map<string, string> {
  const out = resolve(options.out ?? `${system.host.stem}.${formatOf(options)}`);
  const names = hardwareOf(system).flatMap((disk) => (disk.system ? [disk.name] : []));
  const stem = out.slice(0, out.length - extname(out).length);
  const files = new Map(names.map((name, i) => [name, names.length === 1 ? out : `${stem}-${i + 1}${extname(out)}`]));
  const taken = [...files.values()].find((file) => existsSync(file));
  if (taken) throw new Failure(`${taken} is there already, and may be a machine's disk`, "remove it, or give --out");
  try {
    accessSync(dirname(out), constants.W_OK);
  } catch {
    throw new Failure(`cannot write to the folder ${dirname(out)}`);
  }
  return files;
}

export interface Image {
  files: string[];
  /** Those that boot it. */
  firmware: string[];
  /** What the host declares, and the image does not have. */
  lacks: string[];
}

export function makeImage(path: string, options: ImageOptions, frontend: Frontend): Promise<Image> {
  return TemporaryVm.run(async (temporaryVm) => {
    const { builder } = temporaryVm;
    const opening = options.seal ? asSealed(options, builder) : options;
    const { host, system: declared, lock } = await openToInstall(path, opening, frontend);
    const { sshPort } = bootOf(declared);
    const { stem } = declared.host;
    if (lock?.keys.host && !options.replaceKeys) {
      throw new Failure(
        `hostc.lock has the keys of a ${stem} that exists, and the image would have others`,
        "pass --replace-keys if the image is to replace that machine, or --seal for one that is cloned",
      );
    }
    const files = filesOf(declared, options);
    await mustExecute("look for qemu-img", ["qemu-img", "--version"]);

    const phases = new Phases(stem, frontend);
    const { base, extraPackages } = await getBase(declared, { given: options.base, builder: undefined }, phases);
    const { sealed, leftOut } = options.seal ? seal(declared) : { sealed: declared, leftOut: [] };
    const system = onVirtualDisks(withoutOutsideWorld(sealed, extraPackages.missing));
    const secrets = secretsFor(host, frontend);
    await resolveAll({ system, secrets, keepData: false, onProgress: phases.detail });

    const hardware = hardwareOf(system);
    const disks = builder.makeDisks(hardware.length, options.diskSize * 2 ** 30);
    const firmware = firmwareFor(system);
    const ports = new Map([[sshPort, await freePort()]]);
    const news: Partial<LockEntry> = {};
    await builder.makeKey("login");
    await temporaryVm.install(
      { folder: builder.folder, firmware, memoryMiB: options.memory, disks, ports },
      {
        ...{ system, base, extraPackages, secrets, lock: options.seal ? { machineId: "" } : lock, ignore: ["address"] },
        ...{ phase: phases.run, onProgress: phases.detail, updateLock: (more) => void Object.assign(news, more) },
      },
    );
    await phases.run("write the image", async () => {
      for (const [name, file] of files) {
        const raw = disks[hardware.findIndex((disk) => disk.name === name)] ?? "";
        await convert(raw, formatOf(options), file, options.seal ?? false);
      }
    });
    if (!options.seal) updateLock(folderOf(host), stem, news, declared.host.formerStems);

    const lacks = [...leftOut, ...extraPackages.missing.map((name) => `the package ${name}`)];
    phases.sumUp();
    return { files: [...files.values()], firmware: ["uefi", ...(firmware === "bios" ? [firmware] : [])], lacks };
  });
}
