import { existsSync, lstatSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Output } from "../../cli/output.ts";
import { createProgram } from "../../cli/program.ts";
import { execute, missingTool } from "../lab/index.ts";
import { bin, hostc, repository, scratchFolder } from "../support/hostc.ts";

const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh me";

describe("init", () => {
  it.each([[{}], [{ ".ssh/id_ed25519.pub": `${key}\n` }]])("starts a sound repository, given %j", async (home) => {
    const options = { cwd: scratchFolder(), env: { HOME: scratchFolder(home) } };
    expect(await hostc(["init"], options)).toMatchObject({
      status: 0,
      stderr: "",
      stdout: expect.stringContaining("made a git repository"),
    });
    expect(existsSync(join(options.cwd, ".git"))).toBe(true);
    expect(await hostc(["check", "hosts"], options)).toMatchObject({ status: 0, stderr: "" });
    expect(await hostc(["fmt", "--check"], options)).toMatchObject({ status: 0 });
    const keys = await hostc(["eval", "hosts/server.hc", "users.admin.authorizedKeys"], options);
    expect(JSON.parse(keys.stdout)).toEqual(Object.values(home).map((line) => line.trim()));
  });

  it("overwrites nothing", async () => {
    const cwd = scratchFolder({ "hosts/a.hc": "# mine", "hosts/common/base.hc": "# mine" });
    expect(await hostc(["init"], { cwd })).toMatchObject({ status: 1 });
    expect(await hostc(["init", "--name", "a"], { cwd })).toMatchObject({ status: 1 });
    expect(await hostc(["init", "--name", "b"], { cwd })).toMatchObject({ status: 0 });
    for (const name of ["a.hc", "common/base.hc"])
      expect(readFileSync(join(cwd, "hosts", name), "utf8")).toBe("# mine");
  });
});

it("formats the files that parse, through links, and only reports with --check", async () => {
  const cwd = scratchFolder({ "in/a.hc": "a=1\r\n", "in/bad.hc": "a = = 1", "in/good.hc": "a = 1\n", real: "b=2" });
  const read = (name: string) => readFileSync(join(cwd, name), "utf8");
  symlinkSync("real", join(cwd, "link.hc"));
  expect(await hostc(["fmt", "--check", "in/a.hc"], { cwd })).toMatchObject({ status: 1 });
  expect(read("in/a.hc")).toBe("a=1\r\n");
  const { status, stdout, stderr } = await hostc(["fmt", "in", "link.hc", "--json"], { cwd });
  expect([status, JSON.parse(stdout).changed]).toEqual([1, ["in/a.hc", "link.hc"]]);
  expect(stderr).toContain("in/bad.hc:1:5: error[syntax]");
  expect(["in/a.hc", "in/bad.hc", "real"].map(read)).toEqual(["a = 1\n", "a = = 1", "b = 2\n"]);
  expect(lstatSync(join(cwd, "link.hc")).isSymbolicLink()).toBe(true);
  expect((await hostc(["fmt", "-"], { cwd, input: "c=3" })).stdout).toBe("c = 3\n");
});

describe("options", () => {
  const search = async (...words: string[]) =>
    JSON.parse((await hostc(["options", ...words, "--json"])).stdout).options;

  it("finds by name, by documentation and among a fleet's own", async () => {
    expect((await search("scrub"))[0]).toMatchObject({ path: "pools.NAME.scrub", type: "string?" });
    expect(await search("MKPASSWD")).toMatchObject([{ path: "users.NAME.passwordHash" }]);
    expect(await search("users.ada.sudo")).toMatchObject([{ path: "users.NAME.sudo", default: "false" }]);
    expect(await search("site.port", "--hosts", "hosts")).toMatchObject([{ doc: "Where the site listens." }]);
    expect(await hostc(["options", "sanoidd"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("`sanoid`"),
    });
  });

  it("leaves the computed ones out, unless nothing else is asked for", async () => {
    expect((await search("wireguard.networks")).filter(({ computed }) => computed)).toEqual([]);
    expect(await search("wireguard.networks.lab.ip")).toMatchObject([
      { path: "wireguard.networks.NAME.ip", computed: true },
    ]);
  });

  it.each([
    ["cron", "systemd.timers"],
    ["hostname", "host.name"],
    ["timezone", "time.zone"],
    ["fstab", "systemd.mounts"],
    ["tailscale", "tailscale.acceptDns"],
  ])("answers %s with %s first", async (word, path) => {
    expect((await search(word))[0].path).toBe(path);
  });

  it("says how to search a fleet's own", async () => {
    expect((await hostc(["options", "audit"])).stderr).toContain("`hostc options audit --hosts hosts/`");
  });

  it("all have documentation", async () => {
    expect((await search()).filter(({ doc }) => !doc).map(({ path }) => path)).toEqual([]);
  });

  it("are what the reference says; `npm run docs` renews it", async () => {
    const { stdout } = await hostc(["options", "--format", "markdown"]);
    expect(readFileSync(join(repository, "docs/options.md"), "utf8")).toBe(stdout);
  });
});

describe("check of scripts", () => {
  const check = async (text: string) => {
    const cwd = scratchFolder({ "a.hc": text, "x.sh": "#!/bin/sh\ntouch ran\nfi\n" });
    const { status, stdout } = await hostc(["check", "a.hc", "--json"], { cwd });
    expect(existsSync(join(cwd, "ran"))).toBe(false);
    const found = JSON.parse(stdout).diagnostics.map(
      ({ severity, spans: [at] }) => `${severity} ${at.line}:${at.column}`,
    );
    return [status, ...found];
  };

  it.each([
    ["tasks.a {\n  unless = 'true'\n  run = '''\n    touch ran\n    done\n    '''\n}", "error 5:5"],
    ['files."/a".text = """\n  #!/usr/bin/env bash\n  a=(1)\n  ${"x"} )\n  """', "error 4:3"],
    ['\nfiles."/a".source = "x.sh"', "error 2:1"],
    ['systemd.services.a.command = ["/bin/sh", "-ec", "if true"]', "error 1:50"],
  ])("points into %j", async (text, place) => expect(await check(text)).toEqual([1, place]));

  it("leaves other files alone", async () => {
    expect(await check('files."/a".text = "#!/usr/bin/python3\\nprint(1)"\nfiles."/b".text = "fi"')).toEqual([0]);
  });

  it.skipIf(missingTool("shellcheck"))("warns with shellcheck", async () => {
    const text = "tasks.a { unless = 'true', run = '''\n  cd /srv\n  rm $1\n  ''' }";
    expect(await check(text)).toEqual([0, "warning 3:6"]);
  });
});

it("has an example in every command's help", async () => {
  const paths = (command) => [
    [],
    ...command.commands.flatMap((each) => paths(each).map((rest) => [each.name(), ...rest])),
  ];
  for (const words of paths(createProgram(new Output(false), () => {})))
    expect((await hostc([...words, "--help"])).stdout).toContain(
      `Example:\n  ${words[0] === "completion" ? "" : ["hostc", ...words].join(" ")}`,
    );
});

it.each([
  ["hostc un", "unlock unpersisted"],
  ["hostc apply hosts --ca", "--canary"],
  ["hostc topology --format m", "mermaid"],
  ["hostc secret r", "rekey"],
  ["hostc check ho", ""],
])("completes `%s` in bash", async (line, expected) => {
  const script = `${(await hostc(["completion", "bash"])).stdout}
COMP_WORDS=(${line}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
_hostc hostc "\${COMP_WORDS[-1]}" "\${COMP_WORDS[-2]}"; echo -n "\${COMPREPLY[*]}"`;
  expect((await execute(["bash", "-c", script])).stdout).toBe(expected);
});

it.skipIf(missingTool("zsh")).each([
  ["hostc unl", "hostc unlock"],
  ["hostc apply hosts --can", "hostc apply hosts --canary"],
  ["hostc topology --format me", "hostc topology --format mermaid"],
  ["hostc secret rek", "hostc secret rekey"],
  ["hostc check comp", "hostc check completion.zsh"],
])("completes `%s` in zsh", async (line, expected) => {
  const cwd = scratchFolder({
    "completion.zsh": (await hostc(["completion", "zsh"])).stdout,
    ".zshrc": `autoload -U compinit; compinit -u -D; eval "$(<completion.zsh)"
tell() { print -rn -- $BUFFER >line; exit }; zle -N tell; bindkey '^B' tell; PS1=ready`,
  });
  const script = `zmodload zsh/zpty; zpty shell zsh -d -i
zpty -r shell seen '*ready*'; zpty -wn shell "$1"$'\\t\\C-b'; while zpty -r shell seen; do :; done; print -rn -- "$(<line)"`;
  const { stdout } = await execute(["zsh", "-fc", script, "zsh", line], { cwd, env: { HOME: cwd, TERM: "xterm" } });
  expect(stdout.trim()).toBe(expected);
});

it.each([
  ["check", "hosts/*.hc"],
  ["why", "hosts/NAME.hc"],
])("says what `%s` takes, when it is given nothing", async (command, hint) => {
  expect(await hostc([command])).toMatchObject({ status: 64, stderr: expect.stringContaining(hint) });
});

it("names the package of a program that is missing", async () => {
  const cwd = scratchFolder({ "a.hc": "", ssh_config: "" });
  const flags = ["--target", "nowhere.invalid", "--ssh-config", "ssh_config"];
  const { stderr } = await execute([process.execPath, bin, "plan", "a.hc", ...flags], { cwd, env: { PATH: cwd } });
  expect(stderr).toContain("`openssh-client`");
});
