import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { createLockedAccounts } from "../../applier/package-accounts/create.ts";
import { declaredAccounts, readPackageAccounts } from "../../applier/package-accounts/record.ts";
import { renumberAccounts } from "../../applier/package-accounts/renumber.ts";
import { connect } from "../../target/connect.ts";
import { systemOf } from "../generators/harness.ts";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";

describe.skipIf(whyNoContainers())("the accounts that packages made", () => {
  const ending = new AbortController();
  let hosts: Container[] = [];

  beforeAll(async () => {
    hosts = await Promise.all([startContainer(), startContainer()]);
  });
  afterAll(() => {
    ending.abort();
    return Promise.all(hosts.map((host) => host.stop()));
  });

  const sessionOn = async ({ alias, sshConfig }: Container) => {
    const endpoint = { host: alias, user: "root", port: null, configFile: sshConfig, options: [] };
    return (await connect({ type: "ssh", endpoint }, ending.signal)).session;
  };
  const add = (name: string, id: number, more = "") =>
    `groupadd -g ${id} ${name}; useradd -r -u ${id} -g ${name} -d /var/lib/${name} ${more} ${name}`;

  it("get the ids in a new tree that they had in the old one", async () => {
    const [old, fresh] = hosts;
    await old.must(`${add("one", 501)}; ${add("two", 502)}; ${add("db", 503, "-G dialout,one")}; ${add("site", 504)}
${add("ousted", 505)}; install -d -m 710 -o db -g db /var/lib/db`);
    await fresh.must(`${add("one", 502)}; ${add("two", 501)}; ${add("squatter", 503)}
install -m 6755 -o one -g two /dev/null '/opt/a b'; ln -s /etc/passwd /opt/link; chown -h squatter /opt/link
install -D -o 501 /dev/null /persist/kept`);

    const before = systemOf("users.site { system = true }");
    const accounts = await readPackageAccounts(await sessionOn(old), declaredAccounts(before, []));
    for (const key of ["user:site", "group:site", "user:tester", "user:root"])
      expect(accounts).not.toHaveProperty([key]);

    const numbering = { system: systemOf("users.new { uid = 505, system = true }"), ids: {}, accounts };
    const session = await sessionOn(fresh);
    await renumberAccounts(session, numbering);
    expect(await createLockedAccounts(session, numbering)).toEqual([]);
    const facts = `id one; id two; id db; stat -c '%U %G %a' '/opt/a b' /var/lib/db /opt/link /etc/passwd
stat -c %u /persist/kept; ! id ousted; pwck -rq; grpck -r`;
    expect((await fresh.must(facts)).split("\n")).toEqual([
      "uid=501(one) gid=501(one) groups=501(one)",
      "uid=502(two) gid=502(two) groups=502(two)",
      "uid=503(db) gid=503(db) groups=503(db),20(dialout),501(one)",
      ...["one two 6755", "db db 710", "squatter root 777", "root root 644", "501", ""],
    ]);
  });

  it("are not made with an id that the running system has given to another", async () => {
    const [running, draft] = hosts;
    await running.must("groupadd -g 601 by-hand");
    const numbering = { system: systemOf(""), ids: {}, accounts: { "group:a": { id: 601 }, "group:b": { id: 602 } } };
    const clashes = await createLockedAccounts(await sessionOn(draft), numbering, await sessionOn(running));
    expect(clashes).toEqual(["the group a"]);
    expect(await draft.must("grep '^[ab]:' /etc/group")).toBe("b:x:602:\n");
  });
});
