// A year in the life of a host, at random. A service writes numbered records, and says on the serial console which it
// has synced. Whatever happens, each of those has to be there, and only today's key may get in.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it, onTestFailed, onTestFinished } from "vitest";
import { waitFor, whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import { cutAt } from "../support/cut.ts";
import { literal, start } from "../support/hostc.ts";
import { Owner } from "../support/owner.ts";

const seeds = (process.env.HOSTC_LIFE_SEEDS ?? "1,2,3,4,5").split(",").map(Number);
const stepsForEach = Number(process.env.HOSTC_LIFE_STEPS ?? 20);

const leaves = ["/opt/life/a/x", "/opt/life/a/y", "/opt/life/b"];
const places = ["/opt/life", "/opt/life/a", ...leaves];
const files = leaves.map((leaf) => `${leaf}/records`);

const writer = `read -r life </proc/sys/kernel/random/uuid; n=0
mkdir -p ${leaves.join(" ")}
while sleep 1; do
  n=$((n + 1)) record=\${life%%-*}-$n
  for file in ${files.join(" ")}; do printf '\\n%s\\n' $record >>$file || continue 2; done
  sync ${files.join(" ")} ${leaves.join(" ")} && echo "<synced $record>" >/dev/ttyS0
done`;
const service = `systemd.services.writer { command = ["/bin/sh", "-c", ${literal(writer)}], wantedBy = ["multi-user.target"] }`;

/** Each record's directory stays persisted, by itself or through one around it. */
function pathsOf(stores: (string | null)[]) {
  const covered = (leaf: string) => places.some((place, i) => stores[i] && `${leaf}/`.startsWith(`${place}/`));
  return places
    .map((place, i) => [place, stores[i] ?? (leaves.includes(place) && !covered(place) ? "keep" : null)])
    .flatMap(([place, store]) => (store ? [`impermanence.${store}.directories = ["${place}"]`] : []))
    .join("\n");
}

const kinds = [
  "paths",
  "paths",
  "package",
  "key",
  "passphrase",
  "rollback",
  "fill",
  "cut",
  "cut in apply",
  "cut in apply",
  "late",
];
const step = fc.record({
  kind: fc.constantFrom(...kinds),
  stores: fc.array(fc.constantFrom(null, "keep", "save"), { minLength: 5, maxLength: 5 }),
  choice: fc.integer({ min: 0, max: 9999 }),
});

/** Where in an apply the power goes: the steps that move data, and those that seal the generation. */
const moments = [
  "[0-9]* '[a-z]* persisted path",
  "[0-9]* '[a-z]* persisted path",
  "[0-9]* 'write /",
  "[0-9]* 'create generation",
];

class Life {
  /** The first generation that has the service. */
  first = 0;
  rounds = 0;

  constructor(readonly owner: Owner) {}

  get site() {
    return this.owner.site;
  }

  synced() {
    return [...readFileSync(this.site.vm.serialLog, "latin1").matchAll(/<synced ([0-9a-f]{8}-\d+)>/g)].map(
      ([, record]) => record,
    );
  }

  async expectRecords() {
    const synced = this.synced();
    const contents = (await this.site.vm.must(files.map((file) => `cat ${file}; echo ==`).join("\n"))).split("==\n");
    for (const [i, file] of files.entries()) {
      const there = new Set(contents[i].split("\n"));
      expect(
        synced.filter((record) => !there.has(record)),
        file,
      ).toEqual([]);
    }
    return synced.length;
  }

  /** The service must still be writing, or the records would prove nothing. */
  async expectWell() {
    const count = await this.expectRecords();
    await waitFor("another record", () => this.synced().length > count, { timeoutMs: 60_000 });
    await this.owner.expectKeys("sshd");
  }

  async boot() {
    await this.owner.cutPower();
    await this.owner.expectKeys("initramfs");
    await this.owner.unlock();
  }

  async cutInApply(paths: string, choice: number) {
    const { owner, site } = this;
    const done = choice % 2 === 0 ? await owner.newKey() : undefined;
    owner.configure({ paths, round: `files."/etc/round".text = "${++this.rounds}"` });
    const { folder, file, flags, env } = site.subject;
    const cuts = site.vm.timesOnConsole("hostc lab: cut");
    const cutting = cutAt(moments[(choice >> 1) % moments.length], "echo 'hostc lab: cut' >/dev/ttyS0");
    const controller = start(["apply", file, ...flags, "--yes"], { cwd: folder, env: { ...env, ...cutting } });
    const isDue = () => site.vm.timesOnConsole("hostc lab: cut") > cuts || controller.exitCode !== null;
    await waitFor("that step", isDue, { intervalMs: 20, timeoutMs: 600_000 });
    await sleep(choice % 6000);
    await owner.cutPower();
    controller.kill("SIGKILL");
    await owner.unlock();
    await this.expectRecords();
    await site.vm.must("for i in $(seq 200); do systemctl -q is-active hostc-way-back || break; sleep 1; done");
    await owner.apply();
    done?.();
  }

  async take({ kind, stores, choice }) {
    const { owner, site } = this;
    if (kind === "paths") await owner.apply({ paths: pathsOf(stores) });
    else if (kind === "package") await owner.apply({ package: owner.parts.package ? "" : 'packages = ["hello"]' });
    else if (kind === "key") await owner.rotateKey();
    else if (kind === "cut") await this.boot();
    else if (kind === "cut in apply") await this.cutInApply(pathsOf(stores), choice);
    else if (kind === "passphrase") {
      site.subject.env = { OLD: site.subject.env.PASS, PASS: `passphrase ${choice} ${++this.rounds}` };
      await site.must("passphrase", "--yes", "--old", "env:OLD");
    } else if (kind === "rollback") {
      const numbers = (await site.must("generations")).host.generations
        .map(({ number }) => number)
        .filter((number) => number >= this.first);
      await site.must(
        "rollback",
        "--yes",
        "--to",
        String(numbers[choice % numbers.length]),
        ...(choice % 3 === 0 ? ["--next-boot"] : []),
      );
    } else if (kind === "fill") {
      await owner.fillPool();
      await this.boot();
      await this.expectRecords();
      await owner.freePool();
    } else {
      const newest = await owner.generation("default");
      await owner.unlockLate();
      expect(await site.vm.must("cat /run/hostc/booted-generation")).toBe(`${newest}\n`);
    }
  }
}

describe.skipIf(whyNoMachines())("a year of random steps", () => {
  it.each(seeds)(
    "loses no record and lets only today's key in (seed %i)",
    async (seed) => {
      const site = await startInstalled();
      onTestFailed(() => site.showConsole());
      onTestFinished(() => site.vm.stop());
      const life = new Life(new Owner(site));
      await life.owner.rotateKey({ service, paths: pathsOf([null, "save", null, null, "keep"]) });
      life.first = await life.owner.generation("current");
      for (const [i, each] of fc.sample(step, { seed, numRuns: stepsForEach, unbiased: true }).entries()) {
        const started = Date.now();
        await life.take(each);
        await life.expectWell();
        const seconds = Math.round((Date.now() - started) / 1000);
        console.log(
          `seed ${seed}, step ${i + 1}: ${each.kind} (${each.choice}), ${seconds} s, ${life.synced().length} records`,
        );
      }
    },
    4 * 3600_000,
  );
});
