import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { execute, missingTool } from "../lab/index.ts";
import { hostc, repository, scratchFolder } from "../support/hostc.ts";
import { treeOf } from "../support/tree.ts";

const hosts = ["nas", "vault", "web"];
const out = scratchFolder();

beforeAll(async () => {
  expect(await hostc(["build", "hosts", "--out", out])).toMatchObject({ status: 0, stderr: "" });
});

describe("the example fleet", () => {
  it("applies to a directory without root rights, and then has no change", async () => {
    const copy = scratchFolder();
    for (const name of ["bin", "dist", "target", "applier", "modules", "hosts"]) {
      cpSync(join(repository, name), join(copy, name), { recursive: true });
    }
    cpSync(process.execPath, join(copy, "node"));
    chmodSync(copy, 0o777);
    const asNobody = process.getuid() === 0 ? ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] : [];
    const apply = async () => {
      const command = [...asNobody, "./node", "bin/hostc.cjs", "apply", "hosts/nas.hc", "--root", "out/nas", "--json"];
      const result = await execute(command, { cwd: copy });
      expect(result.status, result.stderr).toBe(0);
      return JSON.parse(result.stdout).hosts.nas;
    };
    const first = await apply();
    expect(first.changes).toContainEqual(
      expect.objectContaining({ action: "create", name: "/etc/sanoid/sanoid.conf" }),
    );
    expect(first.deferred).toContainEqual(expect.objectContaining({ kind: "pool", name: "tank" }));
    expect(await apply()).toMatchObject({ changes: [], deferred: first.deferred });
    expect(existsSync(join(copy, "hosts/hostc.lock"))).toBe(false);
  });

  it("builds to the same bytes every time, also over an earlier build", async () => {
    const again = scratchFolder();
    for (let i = 0; i < 2; i++) await hostc(["build", join(repository, "hosts"), "--out", "."], { cwd: again });
    expect(treeOf(again)).toEqual(treeOf(out));
  });

  it.skipIf(missingTool("sfdisk")).each(hosts)("has partition plans for %s that sfdisk accepts", async (host) => {
    const { disks } = JSON.parse(readFileSync(join(out, host, "system.json"), "utf8"));
    expect(readdirSync(join(out, host, "partitions")).length).toBe({ nas: 5, vault: 2, web: 1 }[host]);
    for (const disk of disks) {
      const image = join(scratchFolder(), "disk");
      writeFileSync(image, "");
      truncateSync(image, 20 * 1024 ** 3);
      const input = readFileSync(join(out, host, "partitions", `${disk.name}.sfdisk`), "utf8");
      expect(await execute(["sfdisk", "--quiet", image], { input })).toMatchObject({ status: 0, stderr: "" });
      const { partitions } = JSON.parse((await execute(["sfdisk", "--json", image])).stdout).partitiontable;
      expect(partitions.map(({ uuid }) => uuid.toLowerCase())).toEqual(disk.partitions.map(({ uuid }) => uuid));
    }
  });
});
