import { type Job, planJob } from "../../applier/converge.ts";
import { changesOf, type Remark } from "../../applier/plan/plan.ts";
import type { SecretText, System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";

export interface Drift {
  changes: number;
  refused: Remark[];
  /** What could not be compared, for want of its secret. */
  unchecked: Remark[];
  /** The plan's notes that are problems, if it has any. */
  findings?: Remark[];
}

/**
 * Never asks. A secret that is not at hand is taken to be what the host has, so that neither it nor the restarts
 * that it would bring count as drift. These values are only compared: the plan is never run.
 */
class SecretsAtHand extends Secrets {
  readonly unchecked: Remark[] = [];

  constructor(
    folder: string,
    private readonly system: () => System,
    private readonly session: Session,
  ) {
    super({ folder, ask: () => Promise.reject(new Error("`status` asks no questions")) });
  }

  override async resolve(text: SecretText): Promise<Buffer> {
    try {
      return await super.resolve(text);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const file = this.system().files.find(({ content }) => content === text);
      const user = this.system().users.find(({ passwordHash }) => passwordHash === text);
      if (file) {
        this.unchecked.push({ kind: "file", name: file.path, reason: error.message });
        return Buffer.from(await this.session.read(`read ${file.path}`, sh`at ${file.path}; base64 <"$p"`), "base64");
      }
      if (!user) throw error;
      this.unchecked.push({ kind: "password", name: user.name, reason: error.message });
      const entry = await this.session.read(`read the password of ${user.name}`, sh`getent shadow ${user.name}`);
      // An empty field differs from any hash that the config may hold.
      return Buffer.from(entry.split(":")[1] || "!");
    }
  }
}

/** `folder` is where a relative `file:` secret starts. */
export async function probeDrift(
  job: Pick<Job, "system" | "systemFor" | "connection" | "ids" | "quick">,
  folder: string,
): Promise<Drift> {
  const secrets = new SecretsAtHand(folder, () => whole.system, job.connection.session);
  const whole: Job = { ...job, secrets, scope: "host", allowLockOut: true };
  const { plan } = await planJob(whole);
  const findings = plan.notes.filter(({ problem }) => problem);
  const drift = { changes: changesOf(plan).length, refused: plan.refused, unchecked: secrets.unchecked };
  return findings.length > 0 ? { ...drift, findings } : drift;
}
