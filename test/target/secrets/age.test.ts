import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { execute, missingTool } from "../../lab/index.ts";
import { bin, scratchFolder, writeFiles } from "../../support/hostc.ts";
import { Keeper } from "../../support/keeper.ts";

const usualPlaces = [
  ["age", ".config/age/keys.txt"],
  ["ed25519", ".ssh/id_ed25519"],
  ["rsa", ".ssh/id_rsa"],
] as const;

describe.skipIf(["age", "ssh-keygen", "script", "strace"].some(missingTool))("age: secrets", () => {
  // More than one of the format's 64 KiB chunks.
  const value = randomBytes(70_000);

  it.each(usualPlaces)("go both ways with the age program, for an %s key", async (type, place) => {
    const me = new Keeper();
    const key = await me.key(type, place);
    const other = await me.key("ed25519", "other");
    await me.run(["age", "-r", other, "-r", key, "-o", "binary.age"], value);
    await me.run(["age", "-r", key, "--armor", "-o", "armored.age"], value);
    expect(await me.resolve("age:binary.age", "age:armored.age")).toEqual(Array(2).fill(value.toString("latin1")));

    const next = randomBytes(70_000);
    me.write({ ".age-recipients": `${other}\n${key}\n` });
    for (const [file, start] of [
      ["binary.age", "age-encryption.org/v1"],
      ["armored.age", "-----BEGIN AGE"],
    ]) {
      await me.run([process.execPath, bin, "secret", "edit", file], next);
      expect(me.read(file).toString("latin1").startsWith(start)).toBe(true);
      await me.run(["age", "--decrypt", "-i", join(me.home, place), "-o", `${file}.out`, file]);
      expect(me.read(`${file}.out`).equals(next)).toBe(true);
    }
  });

  it("start at their module, and make files of mode 0600", async () => {
    const me = new Keeper();
    me.write({ "lib/db.hc": 'files."/db".secret = "P=${secret("age:db.age")}"', "box.hc": 'import "lib/db.hc"' });
    await me.run(["age", "-r", await me.key("age", ".config/sops/age/keys.txt"), "-o", "lib/db.age"], "one");
    expect(await me.hostc(["apply", "box.hc", "--root", "out"])).toMatchObject({ status: 0 });
    expect(me.read("out/db").toString()).toBe("P=one");
    expect(statSync(join(me.cwd, "out/db")).mode & 0o777).toBe(0o600);
  });

  it("take keys from HOSTC_IDENTITY instead, as paths or as text", async () => {
    const me = new Keeper();
    await me.run(["age", "-r", await me.key("age", "a"), "-o", "a.age"], "A");
    await me.run(["age", "-r", await me.key("ed25519", "b"), "-o", "b.age"], "B");
    await me.run(["age", "-r", await me.key("ed25519", ".ssh/id_ed25519"), "-o", "usual.age"], "U");
    me.env.HOSTC_IDENTITY = `${me.home}/a:~/b`;
    expect(await me.resolve("age:a.age", "age:b.age")).toEqual(["A", "B"]);
    await expect(me.resolve("age:usual.age")).rejects.toThrow("not encrypted to any of your keys");
    me.env.HOSTC_IDENTITY = readFileSync(join(me.home, "b"), "utf8");
    expect(await me.resolve("age:b.age")).toEqual(["B"]);
    me.env.HOSTC_IDENTITY = "AGE-SECRET-KEY-1MISTYPED";
    const { stderr } = await me.hostc(me.hostWith("age:a.age").apply);
    expect(stderr).toContain("cannot use $HOSTC_IDENTITY: line 1 is not a key");
    expect(stderr).not.toContain("MISTYPED");
    me.env.HOSTC_IDENTITY = "~/b.pub";
    await expect(me.resolve("age:b.age")).rejects.toThrow("not a private key, but a public one");
  });

  it.each([
    ["ed25519", ".ssh/id_ed25519", []],
    ["rsa", ".ssh/id_rsa", []],
    ["rsa", ".ssh/id_rsa", ["-m", "PEM"]],
  ] as const)("ask once for the passphrase of an %s key at %s %j", async (type, place, flags) => {
    const me = new Keeper();
    const key = await me.key(type, place, "öffne dich", ...flags);
    for (const name of ["a", "b", "c"]) await me.run(["age", "-r", key, "-o", `${name}.age`], name);
    await expect(me.resolve("age:a.age")).rejects.toThrow("needs its passphrase, but there is no terminal");
    const { apply, values } = me.hostWith("age:a.age", "age:b.age", "age:c.age");
    const { screen, status } = await me.atTerminal(apply, [
      ["Passphrase of", "mistake"],
      ["That was wrong", "öffne dich"],
    ]);
    expect({ screen, status }).toMatchObject({ status: 0 });
    expect(values()).toEqual(["a", "b", "c"]);
    expect(screen.match(/Passphrase of/g)).toHaveLength(2);
    expect(screen).not.toMatch(/mistake|dich/);
  });

  it("ask for no passphrase where a key without one fits", async () => {
    const me = new Keeper();
    const keys = [await me.key("ed25519", ".ssh/id_ed25519", "locked"), await me.key("rsa", ".ssh/id_rsa")];
    await me.run(["age", ...keys.flatMap((key) => ["-r", key]), "-o", "a.age"], "A");
    expect(await me.resolve("age:a.age")).toEqual(["A"]);
  });

  it("say what is wrong, and change nothing", async () => {
    const me = new Keeper();
    await me.run(["age", "-r", await me.key("ed25519", ".ssh/id_ed25519"), "-o", "good.age"], "value");
    await me.run(["age", "-r", await me.key("age", "other"), "-o", "foreign.age"], "value");
    writeFiles(me.home, { ".ssh/id_rsa": "junk" });
    me.write({ "plain.age": "hunter2", "cut.age": me.read("good.age").subarray(0, -1) });
    for (const [file, complaint] of [
      ["absent.age", /no such file/],
      ["plain.age", /not an age file/],
      ["cut.age", /the file is damaged/],
      ["foreign.age", /any of your keys\n.*id_ed25519; cannot use .*id_rsa: line 1/],
    ] as const) {
      const { apply, root } = me.hostWith("age:good.age", `age:${file}`);
      const { status, stderr } = await me.hostc(apply);
      expect(stderr).toContain(`cannot resolve the secret \`age:${file}\``);
      expect(stderr).toMatch(complaint);
      expect(stderr).not.toContain("hunter2");
      expect([status, readdirSync(root)]).toEqual([1, []]);
    }
  });

  it("are all that loads the libraries for age", async () => {
    const me = new Keeper();
    await me.run(["age", "-r", await me.key("age", ".config/age/keys.txt"), "-o", "a.age"], "A");
    const loaded = async (reference: string) => {
      const log = join(scratchFolder(), "log");
      const { apply } = me.hostWith(reference);
      await execute(["strace", "-e", "trace=openat", "-o", log, process.execPath, bin, ...apply], me);
      return readFileSync(log, "utf8").match(/dist\/(age|sshpk|ed25519)\.cjs/g) ?? [];
    };
    expect(await loaded("age:a.age")).toHaveLength(3);
    expect(await loaded("file:a.age")).toEqual([]);
  });
});
