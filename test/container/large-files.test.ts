import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, Subject, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";

const [first, second] = [randomBytes(5_000_000), randomBytes(3_000_000)];
const sum = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex");
const source = 'files."/srv/a".source = "big"\nfiles."/home/tester/b" { source = "big", owner = "tester" }\n';

it("builds a large source, and names it in system.json by its hash", async () => {
  const cwd = scratchFolder({ "box.hc": source, big: first });
  await hostc(["build", "box.hc", "--out", "out"], { cwd });
  expect(JSON.parse(readFileSync(join(cwd, "out/box/system.json"), "utf8")).files[0].content).toEqual({
    sha256: sum(first),
    size: first.length,
  });
  expect(sum(readFileSync(join(cwd, "out/box/root/srv/a")))).toBe(sum(first));
  await hostc(["apply", "box.hc", "--root", "root"], { cwd });
  expect(sum(readFileSync(join(cwd, "root/srv/a")))).toBe(sum(first));
});

describe.skipIf(whyNoContainers())("a large file", () => {
  let guest: Container;
  let box: Subject;
  const sums = async () => (await guest.must("sha256sum /srv/a /home/tester/b | cut -c 1-64 | uniq")).trim();
  const stored = async () => (await guest.must("ls -A /var/lib/hostc/contents")).split("\n").filter(Boolean);

  beforeAll(async () => {
    guest = await startContainer();
    box = new Subject(sshFlags(guest, "tester"));
    writeFiles(box.folder, { big: first });
  });
  afterAll(() => guest?.stop());

  it("is stored once for all paths and generations", async () => {
    await box.apply(source);
    await box.apply(`${source}files."/etc/note".text = "x"`);
    expect([await sums(), await stored()]).toEqual([sum(first), [sum(first)]]);
    expect(Number(await guest.must("du -sb /var/lib/hostc | cut -f 1"))).toBeLessThan(first.length * 1.1);
  });

  it("comes back in a rollback, though its source is gone", async () => {
    writeFiles(box.folder, { big: second });
    await box.apply();
    expect(await sums()).toBe(sum(second));
    await box.must(["rollback", "--yes"]);
    expect(await sums()).toBe(sum(first));
  });

  it("is sent again if the stored copy is damaged, and is never taken from that", async () => {
    await guest.must(`echo x >>/var/lib/hostc/contents/${sum(second)}`);
    expect((await box.run(["rollback", "--yes", "--to", "3"])).stderr).toContain("the host has lost this content");
    await box.apply();
    expect(await sums()).toBe(sum(second));
  });

  it("leaves the store with the last generation that has it", async () => {
    await guest.must("cd /var/lib/hostc/generations; rm 1 1.json 2 2.json");
    await box.apply(`${source}files."/etc/note".text = "y"`);
    expect(await stored()).toEqual([sum(second)]);
  });

  it("changes nothing where there is no room for it", async () => {
    await guest.must("mount -t tmpfs -o size=1M tmpfs /var/lib/hostc/contents");
    writeFiles(box.folder, { big: first });
    expect((await box.tryApply()).stderr).toContain("/var/lib/hostc/contents has 1 MiB free, and the files need 5");
    expect(await sums()).toBe(sum(second));
  });
});
