import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { planJob } from "../../applier/converge.ts";
import { changesOf, type Plan } from "../../applier/plan/plan.ts";
import { readState } from "../../applier/state/state.ts";
import { configOf } from "../../generators/config/index.ts";
import { DiagnosticError } from "../../lang/diagnostic.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { probeMachine } from "../../target/machine.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import type { SshEndpoint } from "../../target/ssh.ts";
import { compile, folderOf, openFleet, type Reporter, theOnly } from "../fleet.ts";
import { systemFor } from "../system-for.ts";
import { discover } from "./discover.ts";
import type { Statement } from "./etc.ts";
import { type Description, describeHost, renderHost } from "./host-file.ts";
import type { Omission } from "./left-out.ts";
import { optionOf } from "./units.ts";

export interface Adoption {
  file: string;
  text: string;
  /** The files that it names as `source`, by their paths. */
  copies: Record<string, string>;
  leftOut: Omission[];
  /** The machine runs the installer, so the file is one to install. */
  isBlank?: boolean;
}

export async function firstPlan(file: string, connection: Connection, reporter: Reporter): Promise<Plan> {
  const host = theOnly(await openFleet([file], {}, reporter));
  const job = { system: compile(host, reporter), systemFor: systemFor(host, reporter), connection, ids: {} };
  // A description names no secret.
  const secrets = new Secrets({
    folder: folderOf(host),
    ask: () => Promise.reject(new Error("`init` asks no questions")),
  });
  return (await planJob({ ...job, secrets, scope: "host" })).plan;
}

/** How the statement that declares a thing of a plan starts. */
function optionBehind({ kind, name }: { kind: string; name: string }): string | undefined {
  if (kind === "unit") return optionOf(name);
  if (kind === "task") return name === "apt-components" ? "apt.components" : undefined;
  if (kind === "user" || kind === "group") return `${kind}s.${printKey(name)}`;
  if (kind === "hold") return "apt.holds";
  return /^(file|link|path)$/.test(kind) ? `files.${stringLiteral(name)}` : undefined;
}

const subjectOf = ({ text }: Statement): string =>
  /^(?:"(?:[^"\\]|\\.)*"|[^\s"])+/m.exec(text.replace(/^#.*\n/gm, ""))?.[0] ?? "";

/** Tries a description out in a folder of its own. */
class DryRun {
  fingerprints: ReadonlyMap<string, string> = new Map();
  private readonly silent: Reporter = { report: () => {}, sourceOf: () => undefined };

  constructor(
    private readonly description: Description,
    private readonly file: string,
    private readonly connection: Connection,
  ) {}

  /** The statements that `check` refuses, or that would change the machine, each with the reason. */
  async faults(): Promise<Map<Statement, string>> {
    const { statementAt } = this.write();
    try {
      const host = theOnly(await openFleet([this.file], {}, this.silent));
      this.fingerprints = new Map(Object.entries(configOf(host).read("adopted", "now")));
      this.write();
      return this.unsettled(await firstPlan(this.file, this.connection, this.silent));
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      const faults = error.diagnostics.flatMap(({ severity, spans, message }) => {
        const own = spans.filter(({ file }) => resolve(file) === this.file);
        const [statement] = own.flatMap(({ line }) => statementAt(line) ?? []);
        return statement && severity === "error" ? [[statement, message] as const] : [];
      });
      if (faults.length === 0) throw error;
      return new Map(faults);
    }
  }

  private write(): ReturnType<typeof renderHost> {
    const rendered = renderHost(this.description, this.fingerprints);
    writeFileSync(this.file, rendered.text);
    return rendered;
  }

  private unsettled(plan: Plan): Map<Statement, string> {
    const changes = changesOf(plan).map((change) => ({ ...change, reason: `declaring it would ${change.action} it` }));
    const faults = [...changes, ...plan.refused].flatMap((thing) => {
      const option = optionBehind(thing);
      const statement = this.description.paragraphs
        .flat()
        .find((each) => `${subjectOf(each)}.`.startsWith(`${option}.`));
      return statement ? [[statement, thing.reason] as const] : [];
    });
    return new Map(faults);
  }
}

function copiesOf({ paragraphs }: Description, folder: string): Record<string, string> {
  return Object.fromEntries(
    paragraphs.flat().flatMap(({ copy }) => (copy ? [[join(folder, copy.path), copy.content]] : [])),
  );
}

/** Whatever a machine holds, its file has to pass `check` and to plan nothing. What would not is moved to the list. */
async function settle(description: Description, name: string, connection: Connection): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "hostc-init-"));
  try {
    for (const [path, content] of Object.entries(copiesOf(description, folder))) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }
    const dryRun = new DryRun(description, resolve(folder, `${name}.hc`), connection);
    for (let faults = await dryRun.faults(); faults.size > 0; faults = await dryRun.faults()) {
      for (const [statement, reason] of faults)
        description.leftOut.push({ kind: "option", name: subjectOf(statement), reason });
      description.paragraphs = description.paragraphs.map((statements) =>
        statements.filter((each) => !faults.has(each)),
      );
    }
    return renderHost(description, dryRun.fingerprints).text;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function describeMachine(
  connection: Connection,
  address: SshEndpoint,
  chosenName: string | undefined,
): Promise<Adoption> {
  const { session } = connection;
  const [machine, stored] = await Promise.all([probeMachine(connection), readState(session, false)]);
  if (stored.host !== null) {
    const help = "use the host file that it was applied from: a new one would make hostc remove what that one made";
    throw new Failure(`hostc manages ${session.name} already, as \`${stored.host}\``, help);
  }
  const found = await discover(session);
  const name = chosenName ?? (/^\w[\w-]*/.exec(found("name"))?.[0] || "server");
  const description = await describeHost(found, { address, machine, session }, `files/${name}`);
  const text = await settle(description, name, connection);
  return { file: `hosts/${name}.hc`, text, copies: copiesOf(description, "hosts"), leftOut: description.leftOut };
}
