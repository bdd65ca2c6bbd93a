import type { Usage } from "./shared.ts";

const topologyFormats = ["table", "json", "mermaid", "dot", "svg", "tailscale-policy"] as const;
export type TopologyFormat = (typeof topologyFormats)[number];

/** The commands that only read host files. */
export function declareReading({ command, output, done }: Usage): void {
  command("check <hosts...>", "run every check, without a network", "hostc check hosts/").action(
    async (hosts, options) => done(await (await import("../commands/check.ts")).check(hosts, options, output)),
  );
  command("eval <hosts...>", "print a merged value as JSON", "hostc eval hosts/nas.hc sanoid.templates")
    .usage("[options] <hosts...> [option]")
    .action(async (words, options) =>
      done(await (await import("../commands/eval.ts")).evaluate(words, options, output)),
    );
  command("build <hosts...>", "write each host's files and partition plans", "hostc build hosts/ --out out")
    .requiredOption("--out <dir>", "where to write them")
    .action(async (hosts, options) => done(await (await import("../commands/build.ts")).build(hosts, options, output)));
  command(
    "diff <hosts...>",
    "show what changes between two git revisions, with no login",
    "hostc diff hosts/ --from main",
  )
    .requiredOption("--from <revision>", "the earlier one")
    .option("--to <revision>", "the later one; by default the working tree")
    .option("-v, --verbose", "also show what built-in features add")
    .option("--detailed-exitcode", "exit with 2 if anything differs")
    .action(async (hosts, options) => done(await (await import("../commands/diff.ts")).diff(hosts, options, output)));
  command(
    "topology <folder>",
    "show where each dataset is backed up, and which are not",
    "hostc topology hosts/ --format svg >backups.svg",
    topologyFormats,
  ).action(async (folder, options) =>
    done(await (await import("../commands/topology.ts")).topology(folder, options, output)),
  );
}
