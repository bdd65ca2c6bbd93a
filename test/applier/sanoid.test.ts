// The real sanoid reads generated files before and after adoption. A script stands in for zfs, and only lists.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseFindings } from "../../applier/resources/findings/findings.ts";
import { parseIni } from "../../applier/resources/sanoid/ini.ts";
import { describeInstallation, parseInstallation } from "../../applier/resources/sanoid/installation.ts";
import { policiesOf } from "../../applier/resources/sanoid/policies.ts";
import { countLost, parseSnapshots } from "../../applier/resources/sanoid/pruning.ts";
import { describeSanoid } from "../../operations/adopt/sanoid.ts";
import { compile, scratch, systemOf } from "../generators/harness.ts";
import { sanoidDirectory, whyNoSanoid } from "../lab/index.ts";

const noSanoid = whyNoSanoid();
const programs = noSanoid ? "" : (process.env.SANOID_DIRECTORY ?? (await sanoidDirectory()));
const numRuns = Number(process.env.SANOID_RUNS ?? 40);

const now = Date.UTC(2026, 2, 11, 14, 20) / 1000;
const known = ["tank", "tank/docs", "tank/docs/tax", "tank/docs/tax/old", "tank/docs-2", "tank/vm", "tank/vm/a"];
/** Made after the adoption. */
const later = ["tank/docs/new", "tank/docs/tax/new", "tank/new", "tank/vm/a/new"];
const datasets = [...known, ...later].sort();
const hours = { frequently: 0.25, hourly: 1, daily: 24, weekly: 168, monthly: 744, yearly: 8766 };

/** The newest of each period is most of a period old, so that the time of day decides whether another is due. */
const listing = datasets
  .flatMap((dataset) =>
    Object.entries(hours).flatMap(([period, length]) =>
      Array.from({ length: period === "monthly" ? 35 : 7 }, (_, i) => {
        const created = Math.round(now - (i + 0.6) * length * 3600);
        return `${dataset}@autosnap_${i}_${period}\tcreation\t${created}\t-\n`;
      }),
    ),
  )
  .join("");

function setUp() {
  const folder = scratch({
    listing,
    datasets: `${datasets.join("\n")}\n`,
    zfs: '#!/bin/sh\ncd "${0%/*}"; [ "$1" = list ] || exec cat listing\nshift 6; grep -E "^$1(/|$)" datasets',
    "Frozen.pm": `BEGIN { *CORE::GLOBAL::time = sub () { ${now} } } 1;`,
  });
  chmodSync(join(folder, "zfs"), 0o755);
  const env = { PATH: `${folder}:${programs}:${process.env.PATH}`, TZ: "UTC", PERL5OPT: `-I${folder} -MFrozen` };
  const script = describeInstallation.replace("/usr/share", `${programs}/../share`);
  const installation = spawnSync("sh", ["-c", script], { env, encoding: "utf8" }).stdout;

  /** What one run would do. */
  function sanoid(text: string) {
    const place = mkdtempSync(join(folder, "run-"));
    writeFileSync(join(place, "sanoid.conf"), text);
    const places = ["configdir", "cache-dir", "run-dir"].map((flag) => `--${flag}=${place}`);
    const flags = ["--cron", "--readonly", "--verbose", "--force-prune", ...places];
    const { stdout, status } = spawnSync("sanoid", flags, { env, encoding: "utf8", maxBuffer: 1 << 24 });
    const taken = [...stdout.matchAll(/^taking snapshot (.*)@.*_(\w+)( \(zfs recursive\))?$/gm)].flatMap(
      ([, name, period, atomic]) =>
        datasets
          .filter((each) => each === name || (atomic && each.startsWith(`${name}/`)))
          .map((each) => `${each} ${period}`),
    );
    const all = (pattern: RegExp) => [...new Set(stdout.match(pattern))].sort();
    const atomic = all(/(?<=^taking snapshot )\S+(?=@.*recursive)/gm).filter((name) => datasets.includes(name));
    return {
      taken: [...new Set(taken)].sort(),
      destroyed: all(/(?<=^INFO: pruning )\S+@\S+/gm),
      atomic: atomic.filter((name) => !atomic.some((parent) => name.startsWith(`${parent}/`))),
      // A hook that is given twice can end up as the address of a Perl list, which is no command.
      hooks: all(/^executing (?!.*ARRAY).*/gm),
      failed: status !== 0,
    };
  }

  /** The file that hostc writes once it has taken over. */
  function adopt(text: string) {
    const properties = known.map((name) => `${name}\ttype\tfilesystem\t-\n`).join("");
    const sections = {
      pools: "tank\tsize\t1\t-\n",
      datasets: properties,
      "sanoid installation": installation,
      sanoid: text,
    };
    const found = parseFindings(
      Object.entries(sections).reduce((all, [name, body]) => `${all}\n== ${name}\n${body}`, ""),
    );
    const leftOut: string[] = [];
    const source = describeSanoid(found, (_kind, name, reason) => leftOut.push(`${name}: ${reason}`)).join("\n");
    const file = systemOf(`pools.tank {}\n${source}`).files.find(({ path }) => path === "/etc/sanoid/sanoid.conf");
    return { source, leftOut, written: file?.content.text ?? "[template_none]\n" };
  }
  return { sanoid, adopt, installation: parseInstallation(installation) };
}

const switchValue = fc.constantFrom(
  "yes",
  "no",
  "1",
  "0",
  "On",
  "FALSE",
  "yes # note",
  "no # note",
  "no ",
  '"no"',
  "",
  "nO",
);
const count = fc.constantFrom("0", "1", "2", "4", "36", "3 # note", "5 ", "02", "", "none", "-1");
const setting = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(fc.constantFrom(...Object.keys(hours)), count) },
  { weight: 3, arbitrary: fc.tuple(fc.constantFrom("autosnap", "autoprune"), switchValue) },
  fc.tuple(fc.constant("process_children_only"), switchValue),
  fc.tuple(fc.constantFrom("daily_hour", "hourly_min", "frequent_period"), fc.constantFrom("5", "15", "23")),
  fc.tuple(fc.constant("pre_snapshot_script"), fc.constantFrom("/bin/freeze $SANOID_TARGET # now", "")),
);
const structure = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.tuple(
      fc.constant("recursive"),
      fc.constantFrom("yes", "yes", "1", "zfs", "ZFS # all", "no", "yes ", "yes # note"),
    ),
  },
  {
    weight: 5,
    arbitrary: fc.tuple(
      fc.constant("use_template"),
      fc.constantFrom("a", "b", "a,b", "b , a ", "default", "missing", "a # note"),
    ),
  },
  fc.tuple(fc.constant("skip_children"), fc.constantFrom("yes", "no", "yes ")),
);
const section = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.tuple(fc.constantFrom(...known), fc.array(fc.oneof(structure, setting), { maxLength: 5 })),
  },
  {
    weight: 3,
    arbitrary: fc.tuple(
      fc.constantFrom("template_a", "template_b", "template_default"),
      fc.array(fc.oneof({ weight: 6, arbitrary: setting }, structure), { maxLength: 5 }),
    ),
  },
  fc.tuple(
    fc.constantFrom("mine", "other"),
    fc.tuple(fc.tuple(fc.constant("path"), fc.constantFrom(...known)), structure, setting),
  ),
);
/** sanoid dies or goes astray at such a list. */
function repeatsTime(sections: [string, string[][]][]) {
  const times = sections
    .flatMap(([title, pairs]) => pairs.map(([key]) => `${title} ${key}`))
    .filter((key) => /_(hour|min|period)$/.test(key));
  return new Set(times).size < times.length;
}
const files = fc
  .tuple(
    fc.array(section, { minLength: 2, maxLength: 7, size: "max" }),
    fc.constantFrom("\n", "\r\n"),
    fc.constantFrom(" = ", "=", "\t=  "),
  )
  .filter(([sections]) => !repeatsTime(sections))
  .map(([sections, end, equals]) =>
    sections
      .flatMap(([title, pairs]) => [`[${title}]`, "; note", ...pairs.map((pair) => `\t${pair.join(equals)}`), ""])
      .join(end),
  );

describe.skipIf(noSanoid)("sanoid.conf", () => {
  it.each([
    [
      "a child that changes one count of its recursive parent",
      "[tank/docs]\nuse_template = long\nrecursive = yes\n[tank/docs/tax]\nhourly = 4\n[template_long]\nmonthly = 36\n",
      "sanoid.templates.for-tank-docs-tax { hourly = 4, daily = 90, monthly = 36 }",
    ],
    [
      "the child of a replica",
      "[tank/vm]\nautoprune = no\nautosnap = no\nrecursive = yes\n[tank/vm/a]\ndaily = 1\n",
      "daily = 1\nmonthly = 6\nautosnap = false\nautoprune = false",
    ],
    [
      "a comment after a value",
      "[tank/vm]\nautosnap = yes # note\nfrequently = 1\n",
      "{ frequently = 1, hourly = 48, daily = 90, monthly = 6 }",
    ],
    ["an atomic tree", "[tank/vm]\nrecursive = zfs\nfrequently = 1\n", "recursive = true, atomic = true"],
    ["a here-document", "[ tank/vm ]\nmonthly = <<END\n3\nEND\n", "monthly = 3"],
  ])("means the same after adoption: %s", (_, text, expected) => {
    const { sanoid, adopt } = setUp();
    const { source, written, leftOut } = adopt(text);
    expect(source.replace(/,\s|\n/g, " ")).toContain(expected.replace(/,\s|\n/g, " "));
    expect([sanoid(written), leftOut]).toEqual([{ ...sanoid(text), failed: false }, []]);
  });

  it.each(["[tank]\nhourlie = 1\n", "[tank] # pool\n", "daily = 1\n[tank]\n", "\uFEFF[tank]\n"])(
    "is left out where sanoid stops at it: %j",
    (text) => {
      const { sanoid, adopt } = setUp();
      expect(sanoid(text).failed).toBe(true);
      expect(adopt(text)).toMatchObject({ source: "", leftOut: [expect.stringContaining("sanoid cannot read it")] });
    },
  );

  it("takes and destroys the same snapshots before and after adoption, and hostc counts them right", {
    timeout: numRuns * 5000,
  }, () => {
    const { sanoid, adopt, installation } = setUp();
    const snapshots = parseSnapshots(listing);
    let exact = 0;
    const property = fc.property(files, (text) => {
      const before = sanoid(text);
      const policies = policiesOf(parseIni(text), installation, datasets);
      const counted = [...policies].map(([name, policy]) =>
        countLost(snapshots.get(name) ?? [], undefined, policy, now),
      );
      expect([before.failed, counted.reduce((sum, each) => sum + each, 0)]).toEqual([false, before.destroyed.length]);

      const { written, leftOut } = adopt(text);
      const after = sanoid(written);
      // Where overlapping sections have no equal among hostc's options, init says so, and nothing more may go.
      if (leftOut.length > 0) expect(after.destroyed.filter((name) => !before.destroyed.includes(name))).toEqual([]);
      else expect(after).toEqual(before);
      if (leftOut.length === 0) exact++;
    });
    fc.assert(property, { seed: 20, numRuns, endOnFailure: true });
    expect(exact).toBeGreaterThan(numRuns * 0.8);
  });
});

it.each([
  ["sanoid.templates.default.settings.hourlie = 1", "sanoid would stop at `hourlie`"],
  ['sanoid.templates.default.settings.pruning_script = "a\\n[tank]"', "must be one line"],
  ["sanoid.datasets.tank.atomic = true", "need `recursive = true`"],
])("refuses %s", (line, message) => {
  expect(compile(`pools.tank {}\nsanoid.datasets.tank {}\n${line}`).report).toContain(message);
});

it("snapshots an offered dataset that a recursive section skips", () => {
  const source = `pools.tank {}\nbackup.datasets = ["tank/a/b"]
sanoid.datasets { tank.recursive = true, "tank/a".skipChildren = true }`;
  const { files } = compile(source).system;
  expect(files.find(({ path }) => path.endsWith("sanoid.conf")).content.text).toContain("[tank/a/b]");
});
