import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { findMirror } from "../lab/mirror.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

const config = (release: string, more = "") => `host.release = "${release}"
packages = ["htop"]
apt.components = ["non-free"]
locale.lang = "de_DE.UTF-8"
postgresql { enable = true, databases.shop {} }
${more}`;
const pinned = "postgresql.version = 15\n";
const consent = ["--consent", "release:trixie"];

describe.skipIf(whyNoContainers())("Debian 12 with a database, and no ZFS root", () => {
  let guest: Container;
  let box: Subject;
  const sql = (query: string) => guest.must(`cd /; runuser -u postgres -- psql -qAt shop -c "${query}"`);
  const reasons = async (source: string) =>
    (await box.run(["plan"], source)).refused.map(({ name, reason }) => `${name}: ${reason}`);

  beforeAll(async () => {
    guest = await startContainer({ release: "bookworm", packages: ["ca-certificates"], network: { mirror: true } });
    box = new Subject(sshFlags(guest));
    const { source } = await findMirror("bookworm");
    await guest.must("cat >/etc/apt/sources.list", { input: `# bookworm, by hand\n${source}\n` });
    await box.apply(config("bookworm"));
    await sql("CREATE TABLE orders AS SELECT 42 AS id");
  });
  afterAll(() => guest?.stop());

  it("needs consent, and is refused while the cluster would be of another version", async () => {
    expect(await reasons(config("trixie"))).toEqual([
      expect.stringContaining("holds a cluster of another PostgreSQL version than 17"),
      expect.stringContaining("add --consent release:trixie"),
    ]);
  });

  it("is refused if a source lacks the new release", async () => {
    const list = "/etc/apt/sources.list.d/other.list";
    await guest.must(
      `mkdir -p /srv/other/dists/bookworm; echo 'deb [trusted=yes] file:/srv/other bookworm main' >${list}`,
    );
    expect(await reasons(config("trixie", pinned))).toEqual([expect.stringContaining("/srv/other/dists/trixie")]);
    await guest.must(`rm ${list}; ! grep -r trixie /etc/apt/sources.list*`);
  });

  it("gets its sources back if the download fails", async () => {
    const hook = "/etc/apt/apt.conf.d/99stumble";
    const sources = "cat /etc/apt/sources.list /etc/apt/sources.list.d/*";
    const before = await guest.must(
      `echo 'APT::Update::Pre-Invoke { "! grep -q trixie /etc/apt/sources.list"; };' >${hook}; ${sources}`,
    );
    const { stderr } = await box.run(["apply", "--yes", ...consent], config("trixie", pinned));
    expect(stderr).toContain("cannot download trixie");
    expect(await guest.must(`rm ${hook}; ${sources}`)).toBe(before);
  });

  it("is upgraded, by a second apply if the first fails half way, and keeps its data", async () => {
    const hook = "/etc/apt/apt.conf.d/99stumble";
    await guest.must(`echo 'DPkg::Post-Invoke { "! grep -q trixie /etc/os-release"; };' >${hook}`);
    const first = await box.run(["apply", "--yes", ...consent], config("trixie", pinned));
    expect(first.stderr).toContain("cannot upgrade to trixie");
    expect(await guest.must(`rm ${hook}; . /etc/os-release; echo $VERSION_CODENAME`)).toBe("trixie\n");

    expect((await box.apply()).summary).toContain("update release trixie");
    expect(await guest.must("dpkg --audit; apt-get -s dist-upgrade | grep -c ^Inst || :")).toBe("0\n");
    expect(
      await guest.must(
        "head -n 1 /etc/apt/sources.list; grep -c ' bookworm ' /var/backups/hostc-bookworm/etc/apt/sources.list",
      ),
    ).toBe("# bookworm, by hand\n1\n");
    await guest.must("systemctl restart postgresql@15-main");
    expect(await sql("SELECT id FROM orders")).toBe("42\n");
    expect(await guest.must("pg_lsclusters --no-header | cut -d ' ' -f 1")).toBe("15\n");
  });

  it("does not go back", async () => {
    expect(await reasons(config("bookworm"))).toEqual([
      `box: host.release is "bookworm", but the machine's is "trixie"`,
    ]);
  });

  it("moves its database to the new major version, by the steps of the manual", async () => {
    await guest.must(`cd /; runuser -u postgres -- pg_dumpall >/root/dump.sql
systemctl stop postgresql@15-main; mv /var/lib/postgresql/15 /root/data-15; mv /etc/postgresql/15 /root/config-15`);
    await box.apply(config("trixie"));
    await guest.must("cd /; runuser -u postgres -- psql -q </root/dump.sql");
    expect(await sql("SELECT id, current_setting('server_version_num')::int / 10000 FROM orders")).toBe("42|17\n");
  });
});
