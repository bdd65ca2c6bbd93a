// Real cryptsetup on sparse files: a header needs no device mapper.
import { execFileSync, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { Planner } from "../../applier/plan/planner.ts";
import { probePassphrases } from "../../applier/resources/passphrase/facts.ts";
import { findMismatches } from "../../applier/resources/passphrase/mismatches.ts";
import { passphrases } from "../../applier/resources/passphrase/resource.ts";
import { resolveSecrets } from "../../applier/run/batch.ts";
import { planChange } from "../../operations/passphrase/steps.ts";
import { asset } from "../../target/assets.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import { Session, SessionLost } from "../../target/session.ts";
import { lines, printable, Script, sh } from "../../target/shell/script.ts";
import { missingTool } from "../lab/index.ts";
import { hostc, scratchFolder } from "../support/hostc.ts";

const [first, second, third] = ["the first", `the "second" $\\ é`, "the third"];
const cost = ["--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000"];
const secret = (reference: string) => ({ secret: [{ secret: reference }] });
const machine = { level: "running" };
const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

/** `root` has no stored key, and `data` has one and a header copy. */
class Disks {
  readonly folder = scratchFolder({ declared: `${first}\n`, first, second, "data.key": first });
  readonly questions: string[] = [];
  readonly volumes = ["root", "data"].map((name) => ({
    ...{ name, device: this.path(name), uuid: randomUUID(), system: name === "root", formatArgs: cost, extraKeys: [] },
    passphrase: secret("file:declared"),
    ...(name === "root" ? { keyFile: null } : { keyFile: this.path("data.key"), headerFile: this.path("data.header") }),
  }));
  readonly system = { luks: this.volumes, datasets: [], zfsRoot: null };

  constructor() {
    for (const { device, uuid } of this.volumes) {
      writeFileSync(device, "");
      truncateSync(device, 4 * 2 ** 20);
      const small = ["--luks2-keyslots-size", "2M", "--key-size", "256"];
      const args = [
        "luksFormat",
        "-q",
        "--type",
        "luks2",
        "--uuid",
        uuid,
        ...cost,
        ...small,
        "--key-file",
        "-",
        device,
      ];
      execFileSync("cryptsetup", args, { input: first, env });
    }
  }

  path(name: string) {
    return join(this.folder, name);
  }

  declare(value: string) {
    writeFileSync(this.path("declared"), `${value}\n`);
  }

  opens(name: string, input: string) {
    const args = ["open", "--test-passphrase", "--key-file", "-", this.path(name)];
    return spawnSync("cryptsetup", args, { input, env }).status === 0;
  }

  /** Which of the three passphrases open each volume and the header copy. */
  keys() {
    return ["root", "data", "data.header"].map((name) => [first, second, third].filter((key) => this.opens(name, key)));
  }

  async shell() {
    const session = new Session("the test", ["sh"], { detached: true });
    onTestFinished(() => session.close());
    const files = ["target/shell/library.sh", "applier/resources/storage/blocks.sh", "operations/passphrase/change.sh"];
    await session.define(lines([sh`root=`, ...files.map((file) => new Script(asset(file)))]));
    return session;
  }

  secrets() {
    const ask = async (question: string, twice: boolean) => {
      this.questions.push(`${question}${twice ? ", twice" : ""}`);
      return question === "New" ? second : first;
    };
    return new Secrets({ folder: this.folder, ask });
  }

  async problems() {
    const probe = { scope: "host", machine, system: this.system, session: await this.shell(), secrets: this.secrets() };
    const planner = new Planner(machine, new Set());
    passphrases.plan(await passphrases.probe(probe), probe, planner);
    return planner.finish().notes.map(({ name, problem, reason }) => `${problem.severity} ${name}: ${reason}`);
  }

  /** With `cut`, the shell and all that it runs are killed after that many writes. Gives null if they were. */
  async change(old: string[] = [], cut = 0) {
    const [session, secrets, planner] = [await this.shell(), this.secrets(), new Planner(machine, new Set())];
    const survey = await probePassphrases(session, this.system, secrets, old.map(secret));
    planChange(survey, { clevis: undefined, publishes: false }, planner);
    const plan = planner.finish();
    const count = this.path("writes");
    writeFileSync(count, "");
    const script = lines([
      sh`wrote() { echo >>${count}; [ "$(wc -l <${count})" != ${cut} ] || kill -KILL 0; }
mv() { command mv "$@" && wrote; }
cryptsetup() {
  command cryptsetup "$@" || return
  case "$1 $2" in open* | luksDump* | 'token export') ;; *) wrote ;; esac
}`,
      ...(await resolveSecrets(plan, secrets)).map((value, i) => sh`secret_${i}=${printable(value)}`),
      ...plan.steps.map((step) => sh`(\n${step.script}\n)`),
    ]);
    return session.read("change", script).then(
      () => plan,
      (error) => (error instanceof SessionLost ? null : Promise.reject(error)),
    );
  }

  async addKeys() {
    const script = sh`own() { printf %s ${first}; }; extra() { echo recovery; }
add_luks_key ${this.path("root")} paper-0 '' ${cost}
printf 'by hand' | cryptsetup luksAddKey ${cost} --key-file ${this.path("first")} ${this.path("root")} /dev/stdin`;
    await (await this.shell()).read("add keys", script);
  }
}

describe.skipIf(missingTool("cryptsetup"))("a changed LUKS passphrase", { timeout: 240_000 }, () => {
  it("is an error until it is changed, with the stored key and the header copy", async () => {
    const disks = new Disks();
    const mismatches = async () =>
      (await findMismatches(await disks.shell(), disks.system, disks.secrets())).map(({ name }) => name);
    expect([await disks.problems(), await mismatches()]).toEqual([[], []]);
    disks.declare(second);
    expect(await mismatches()).toEqual(["root", "data"]);
    expect(await disks.problems()).toEqual([
      expect.stringMatching(/^error root: .* does not open it.*`hostc passphrase`/),
      expect.stringMatching(/^error data: .* does not open it/),
    ]);
    await disks.change(["file:first"]);
    expect(disks.keys()).toEqual([[second], [second], [second]]);
    expect(readFileSync(disks.path("data.key"), "utf8")).toBe(second);
    expect([await disks.problems(), (await disks.change()).steps, disks.questions]).toEqual([[], [], []]);
  });

  it.each([
    ["finishes", second],
    ["goes back", first],
    ["goes on to a third", third],
  ])("survives a cut after every write, and a second run %s", async (_, last) => {
    for (let cut = 1; ; cut++) {
      const disks = new Disks();
      disks.declare(second);
      if (await disks.change(["file:first"], cut)) return expect(cut).toBeGreaterThan(12);
      const opensAll = (key: string) => disks.opens("root", key) && disks.opens("data", key);
      expect(opensAll(first) || opensAll(second), `cut ${cut}`).toBe(true);
      expect(disks.opens("data", readFileSync(disks.path("data.key"), "utf8")), `cut ${cut}`).toBe(true);
      if (disks.keys().flat().includes(first)) expect(await disks.problems(), `cut ${cut}`).not.toEqual([]);
      disks.declare(last);
      // Where the declared one opens already, no other is needed.
      await disks.change(disks.opens("root", last) ? ["env:UNSET"] : ["file:first", "file:second"]);
      const hasCopy = last !== first || existsSync(disks.path("data.header"));
      expect(disks.keys(), `cut ${cut}`).toEqual([[last], [last], hasCopy ? [last] : []]);
      expect(await disks.problems(), `cut ${cut}`).toEqual([]);
      rmSync(disks.folder, { recursive: true });
    }
  });

  it("changes nothing without the right old one", async () => {
    const disks = new Disks();
    disks.volumes.reverse();
    disks.declare(third);
    const before = readFileSync(disks.path("data"));
    await expect(disks.change(["file:second"])).rejects.toThrow(/neither .* opens the LUKS volume root/);
    expect(readFileSync(disks.path("data")).equals(before)).toBe(true);
  });

  it("leaves extra keys and slots that were added by hand", async () => {
    const disks = new Disks();
    await disks.addKeys();
    disks.declare(second);
    await disks.change(["file:first"]);
    expect([first, second, "recovery\n", "by hand"].map((key) => disks.opens("root", key))).toEqual([
      false,
      true,
      true,
      true,
    ]);
  });

  it("can be set with an extra key, which stays", async () => {
    const disks = new Disks();
    await disks.addKeys();
    writeFileSync(disks.path("paper"), "recovery\n");
    disks.declare(second);
    const { notes } = await disks.change(["file:paper"]);
    expect(notes).toMatchObject([{ name: "root", reason: expect.stringContaining("extra key paper-0") }]);
    expect([second, "recovery\n"].map((key) => disks.opens("root", key))).toEqual([true, true]);
  });

  it("is not held up by an absent disk, which it names", async () => {
    const disks = new Disks();
    rmSync(disks.path("root"));
    disks.declare(second);
    expect((await disks.change()).deferred).toMatchObject([{ name: "root" }]);
    expect(disks.keys()).toEqual([[], [second], [second]]);
  });

  it("that is typed is never asked for by a plan, and twice by a change", async () => {
    const disks = new Disks();
    for (const volume of disks.volumes) Object.assign(volume, { passphrase: secret("prompt:New"), keyFile: null });
    expect([await disks.problems(), disks.questions]).toEqual([[], []]);
    await disks.change();
    expect(disks.questions).toEqual(["New, twice", "Old passphrase of root"]);
    expect(disks.keys()).toEqual([[second], [second], [second]]);
  });
});

it.each([
  ["passphrase", "--old"],
  ["unlock", "--passphrase"],
])("`%s %s` takes no passphrase itself, and does not repeat one", async (command, flag) => {
  const cwd = scratchFolder({ "box.hc": "", ssh_config: "ProxyCommand false\n" });
  const { status, stderr } = await hostc([command, "box.hc", flag, "hunter2", "--ssh-config", "ssh_config"], { cwd });
  expect(status).not.toBe(0);
  expect(stderr).toContain(`${flag} takes a secret's reference`);
  expect(stderr).not.toContain("hunter2");
});
