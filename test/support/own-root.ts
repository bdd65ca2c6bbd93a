import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Vm } from "../lab/index.ts";
import { repository, writeFiles } from "./hostc.ts";
import type { Site } from "./installed.ts";

export const dropbear = (vm: Vm) => `dropbear { enable = true, authorizedKeys = ["${vm.publicKey.trim()}"] }`;

/** Makes the site's host, `box`, one of examples/system. */
export function useLayout(site: Site, example: string) {
  const layout = readFileSync(join(repository, `examples/system/${example}.hc`), "utf8");
  writeFiles(site.subject.folder, { "hosts/box.hc": `import "common/base.hc"\n${layout}` });
}

export const writeSums = (vm: Vm, ...folders: string[]) =>
  vm.must(
    `for each in ${folders.join(" ")}; do head -c 4M /dev/urandom > $each/sample; sha256sum $each/sample; done > /root/sums; sync`,
  );

export const checkSums = (vm: Vm) => vm.must("sha256sum --check --quiet /root/sums");
