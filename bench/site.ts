import { join } from "node:path";
import { type Container, type ContainerOptions, quote, startContainer } from "../test/lab/index.ts";
import { bin, scratchFolder, writeFiles } from "../test/support/hostc.ts";
import { type Command, time } from "./measure.ts";

export const files = Array.from({ length: 200 }, (_, i) => ({ path: `/etc/bench/${i}`, text: `file ${i}\n` }));

/** Containers that hold `files`, and the fleet that declares them. */
export class Site {
  readonly folder = scratchFolder();
  readonly sshConfig = join(this.folder, "ssh_config");
  readonly guests = new Map<string, Container>();

  private constructor(private readonly program: string) {}

  /** `program` is the hostc that manages them. */
  static async with<T>(
    size: number,
    { program = bin, ...options }: ContainerOptions & { program?: string },
    work: (site: Site) => Promise<T>,
  ): Promise<T> {
    const site = new Site(program);
    try {
      for (let i = 1; i <= size; i++) site.guests.set(`box${i}`, await startContainer(options));
      await site.converge();
      return await work(site);
    } finally {
      await Promise.all([...site.guests.values()].map((guest) => guest.stop()));
    }
  }

  get apply(): Command {
    return this.applyTo("hosts");
  }

  applyTo(path: string, ...flags: string[]): Command {
    return [
      process.execPath,
      this.program,
      "apply",
      join(this.folder, path),
      "--ssh-config",
      this.sshConfig,
      "--yes",
      ...flags,
    ];
  }

  /** The least that any tool has to do: for each host, one login that looks at the files. */
  get floor(): Command[] {
    const look = "sha256sum /etc/bench/*; stat -c '%a %U %G' /etc/bench/*";
    return [...this.guests.keys()].map((name) => ["ssh", "-F", this.sshConfig, `root@${name}`, look]);
  }

  /** `edit` is added to the first file. */
  declare(edit = ""): void {
    const lines = files.map(
      ({ path, text }, i) => `files."${path}".text = ${JSON.stringify(i === 0 ? text + edit : text)}`,
    );
    writeFiles(this.folder, { "hosts/common/files.hc": lines.join("\n") });
  }

  /** How many logins one run of a command takes, by sshd's own log. */
  async loginsOf(command: Command): Promise<number> {
    const script = "journalctl --sync; journalctl -u ssh -o cat | grep -c '^Accepted '";
    const logins = async (): Promise<number> => {
      const counts = await Promise.all([...this.guests.values()].map((guest) => guest.must(script)));
      return counts.reduce((sum, count) => sum + Number(count), 0);
    };
    const before = await logins();
    await time(command);
    return (await logins()) - before;
  }

  private async converge(): Promise<void> {
    const routes = [...this.guests].map(([name, { sshConfig }]) => `Host ${name}\n  Include "${sshConfig}"\n`);
    writeFiles(this.folder, { ssh_config: `${routes.join("")}Host *\n  ProxyCommand false\n` });
    for (const name of this.guests.keys())
      writeFiles(this.folder, {
        [`hosts/${name}.hc`]: `import "./common/files.hc"\nhost.address = "${name}"\nhost.user = "root"\n`,
      });
    this.declare();
    // Writing the files takes far longer than what is measured, so one host is converged and the others copy it.
    const [first, ...others] = this.guests;
    if (!first) return;
    await time(this.applyTo(`hosts/${first[0]}.hc`));
    const copy = await first[1].must("tar -C / -cz etc/bench var/lib/hostc | base64");
    for (const [name, guest] of others) {
      const rename = `s/"host":"${first[0]}"/"host":"${name}"/`;
      await guest.must(`base64 -d | tar -C / -xz; sed -i ${quote(rename)} /var/lib/hostc/state.json`, { input: copy });
    }
  }
}
