import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { Secrets } from "../../../target/secrets/secrets.ts";
import { missingTool } from "../../lab/index.ts";
import { Keeper } from "../../support/keeper.ts";

const ask = () => Promise.reject(new Error("no question is expected"));

afterEach(() => vi.unstubAllEnvs());

describe.skipIf(missingTool("pass") ?? missingTool("gpg"))("pass: secrets", () => {
  const me = new Keeper();
  const pem = "-----BEGIN KEY-----\nabc\n-----END KEY-----\n";

  beforeAll(async () => {
    me.env.GNUPGHOME = join(me.home, "gnupg");
    mkdirSync(me.env.GNUPGHOME, { mode: 0o700 });
    const pinentry = `case $line in GETPIN) touch "${me.home}/asked"; echo "D sesame" ;; esac; echo OK`;
    me.program("pinentry", `echo OK; while read -r line; do ${pinentry}; done`);
    const settings = `pinentry-program ${me.home}/bin/pinentry\ns2k-count 65536\n`;
    writeFileSync(join(me.env.GNUPGHOME, "gpg-agent.conf"), settings);
    await me.run([
      "gpg",
      "--batch",
      "--passphrase",
      "sesame",
      "--quick-generate-key",
      "me@example.org",
      "future-default",
    ]);
    await me.run(["pass", "init", "me@example.org"]);
    const entries = { "web/db one": "s3 cret\nuser: app\n", "-c": "dash\n", tls: pem, blank: "\nnote\n" };
    for (const [name, text] of Object.entries(entries)) await me.run(["pass", "insert", "-m", "--", name], text);
  }, 60_000);
  afterAll(() => me.run(["gpgconf", "--kill", "gpg-agent"]));

  it("bring up no question where none may be asked, as in `status`", async () => {
    for (const [name, value] of Object.entries(me.env)) vi.stubEnv(name, value);
    vi.stubEnv("PASSWORD_STORE_DIR", join(me.home, ".password-store"));
    const text = { secret: [{ secret: "pass:-c" }] };
    await expect(new Secrets({ folder: "/", ask }).resolve(text)).rejects.toThrow("`pass` failed");
    expect(existsSync(join(me.home, "asked"))).toBe(false);
    expect(await me.resolve("pass:-c")).toEqual(["dash"]);
    expect(existsSync(join(me.home, "asked"))).toBe(true);
  });

  it("are the first line of an entry, or all of it", async () => {
    expect(await me.resolve("pass:web/db one", "pass:tls#all", "pass:-c")).toEqual(["s3 cret", pem, "dash"]);
  });

  it.each([
    ["absent", "absent is not in the password store"],
    ["web", "a folder of the password store"],
    ["tls", "write `pass:tls#all`"],
    ["blank", "its value is empty"],
  ])("refuse %s", async (name, complaint) => {
    await expect(me.resolve(`pass:${name}`)).rejects.toThrow(complaint);
  });
});

describe.skipIf(missingTool("sops") ?? missingTool("age-keygen"))("sops: secrets, with the real program", () => {
  const me = new Keeper();
  const files = {
    yaml: 'pin: 1234\non: true\nline: "1234\\n"\nnone: null\ndb: { pass.word: "two\\nlines\\n" }\ntokens: [first]\na/b: slash\n',
    json: '{"pin": 1234}',
    env: "A=1\nB=x y\n",
  };

  beforeAll(async () => {
    me.env.SOPS_AGE_KEY_FILE = join(me.home, "key");
    me.env.SOPS_DISABLE_VERSION_CHECK = "1";
    const recipient = await me.key("age", "key");
    for (const [format, text] of Object.entries(files)) {
      me.write({ [`s.${format}`]: text });
      await me.run(["sops", "--encrypt", "--in-place", "--age", recipient, `s.${format}`]);
    }
  });

  it("are a number or a bool as it is written, and a string exactly", async () => {
    const references = ["yaml#pin", "yaml#on", "yaml#line", "json#pin", "env#B"].map((rest) => `sops:s.${rest}`);
    expect(await me.resolve(...references)).toEqual(["1234", "true", "1234\n", "1234", "x y"]);
    await expect(me.resolve("sops:s.yaml#none")).rejects.toThrow("its value is null");
  });

  it("are found by a path of keys and places", async () => {
    const references = ["db/pass.word", "tokens/0", '["a/b"]'].map((key) => `sops:s.yaml#${key}`);
    expect(await me.resolve(...references)).toEqual(["two\nlines\n", "first", "slash"]);
    await expect(me.resolve("sops:s.yaml#absent")).rejects.toThrow("not found");
  });

  it("are the whole file where no key is named", async () => {
    expect(await me.resolve("sops:s.env")).toEqual([files.env]);
  });
});

// Debian has neither program. Each stand-in refuses all but the one form that the program's manual gives.
describe("sops: and op: secrets, against stand-ins", () => {
  it("give sops the file beside the module, and the key as a tree path", async () => {
    const me = new Keeper();
    me.program(
      "sops",
      `[ $# = 4 ] && [ "$1 $2" = "--decrypt --extract" ] && [ "$4" = "${me.cwd}/lib/s.yaml" ] || exit 64
case $3 in
'["db"]["pass.word"]') printf 'two\\nlines\\n' ;;
'["tokens"][0]') printf first ;;
'["a/b"]') printf slash ;;
*) printf partial; echo 'component not found' >&2; exit 1 ;;
esac`,
    );
    const values = await me.resolve(...["db/pass.word", "tokens/0", '["a/b"]'].map((key) => `sops:lib/s.yaml#${key}`));
    expect(values).toEqual(["two\nlines\n", "first", "slash"]);
    me.write({ "lib/m.hc": 'files."/t".secret = secret("sops:s.yaml#tokens/0")', "box.hc": 'import "lib/m.hc"' });
    await me.hostc(["apply", "box.hc", "--root", "out"]);
    expect(me.read("out/t").toString()).toBe("first");
    const { stdout, stderr } = await me.hostc(me.hostWith("sops:lib/s.yaml#absent").apply);
    expect(stderr).toContain("`sops` failed with status 1:\n    component not found");
    expect(stdout + stderr).not.toContain("partial");
  });

  it("ask sops again about what may be a number, and for a whole file name no key", async () => {
    const me = new Keeper();
    me.program(
      "sops",
      `case $* in
'--decrypt --extract ["'*) echo 1234 ;;
'--output-type json --decrypt --extract ["pin"] '*) printf 1234 ;;
'--output-type json --decrypt --extract ["line"] '*) echo 1234 ;;
"--decrypt ${me.cwd}/s.env") echo A=1 ;;
*) exit 64 ;;
esac`,
    );
    expect(await me.resolve("sops:s.yaml#pin", "sops:s.yaml#line", "sops:s.env")).toEqual(["1234", "1234\n", "A=1\n"]);
  });

  it("give op the whole reference", async () => {
    const me = new Keeper();
    me.program("op", `[ $# = 3 ] && [ "$*" = "read --no-newline op://prod/my db/password" ] && printf value`);
    expect(await me.resolve("op://prod/my db/password")).toEqual(["value"]);
  });
});

describe("the programs behind secrets", () => {
  const many = Array.from({ length: 12 }, (_, i) => `op://vault/item/${i}`);

  it.each([
    ["pass:a", "install the package `pass`"],
    ["op://a/b/c", "install the package `1password-cli`"],
    ["sops:a#b", "github.com/getsops/sops"],
  ])("are named with their package when %s finds none", async (reference, advice) => {
    vi.stubEnv("PATH", new Keeper().home);
    const secrets = new Secrets({ folder: "/", ask });
    await expect(secrets.resolve({ secret: [{ secret: reference }] })).rejects.toThrow(advice);
  });

  it("run four at a time, and once for each reference", async () => {
    const me = new Keeper();
    me.program("op", `echo 1 >>"$HOME/log"; sleep 0.3; echo -1 >>"$HOME/log"; printf %s "$3"`);
    expect(await me.resolve(...many, ...many)).toEqual([...many, ...many]);
    const steps = readFileSync(join(me.home, "log"), "utf8").trim().split("\n").map(Number);
    const running = steps.map((_, i) => steps.slice(0, i + 1).reduce((a, b) => a + b));
    expect(steps).toHaveLength(2 * many.length);
    expect(Math.max(...running)).toBeGreaterThan(1);
    expect(Math.max(...running)).toBeLessThanOrEqual(4);
  });

  it.skipIf(missingTool("script"))("take turns at the terminal with each other and with prompts", async () => {
    const me = new Keeper();
    me.program("op", `mkdir "$HOME/busy" || exit; printf 'PIN? ' >&2; read -r pin; rmdir "$HOME/busy"; printf "$pin"`);
    const { apply, values } = me.hostWith("op://a/b/1", "prompt:Token", "op://a/b/2");
    const { status } = await me.atTerminal(apply, [
      ["Token: ", "typed"],
      ["PIN? ", "one"],
      ["PIN? ", "two"],
    ]);
    expect([status, values()]).toEqual([0, ["one", "typed", "two"]]);
  });
});

describe("redaction", () => {
  it("covers each line of a value, also indented or escaped for an environment file", async () => {
    const secrets = new Secrets({ standIn: '  first$"line\r\nsecret\n' });
    await secrets.resolve({ secret: [{ secret: "env:A", escape: "environment-file" }] });
    expect(secrets.redact('1: first$"line; A="first\\$\\"line"; 2: secret')).toBe(
      '1: <secret>; A="<secret>"; 2: <secret>',
    );
  });
});
