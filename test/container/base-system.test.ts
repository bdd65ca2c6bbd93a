// The base modules' files and scripts against real Debian tools, put in place without the applier.
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { quote } from "../../compiler/escape/shell.ts";
import { escapeEnvironmentValue } from "../../generators/escape/environment-file.ts";
import type { File, System } from "../../generators/system/index.ts";
import { awkwardText, awkwardWords, seeded } from "../generators/awkward-text.ts";
import { literal, named, publicKey, systemOf } from "../generators/harness.ts";
import { type Container, execute, releases, startContainer, whyNoContainers } from "../lab/index.ts";

/** `env:S3` stands for `secrets[3]`. */
function contentOf({ content }: File, secrets: string[]): string {
  if ("text" in content) return content.text;
  if ("base64" in content) throw new Error("no test here has a binary file");
  const valueFor = (reference: string) => escapeEnvironmentValue(secrets[Number(reference.slice(5))] ?? "");
  return content.secret.map((part) => (typeof part === "string" ? part : valueFor(part.secret))).join("");
}

describe.skipIf(whyNoContainers()).each(releases)("the base system on %s", (release) => {
  let box: Container;
  beforeAll(async () => {
    box = await startContainer({ release, packages: ["ifupdown"] });
    await box.must("apt-get -q update");
  });
  afterAll(() => box?.stop());

  const status = async (script: string | null) => (await box.run(`sh -c ${quote(script ?? "exit 9")}`)).status;
  const runScript = (script: string | null) => box.must(`LC_ALL=C sh -ec ${quote(script ?? "exit 9")}`);
  const put = (path: string, input: string, mode = "0644") =>
    box.must(`cat | install -D -m ${mode} /dev/stdin ${quote(path)}`, { input });
  const install = (name: string) => box.must(`DEBIAN_FRONTEND=noninteractive apt-get -qy install ${name}`);
  const holds = async (system: System, name: string) => (await status(named(system.preconditions, name).test)) === 0;
  const afterwards = (script: string) => onTestFinished(async () => void (await box.must(script)));

  async function write(system: System, secrets: string[] = []) {
    for (const file of system.files) {
      await put(file.path, contentOf(file, secrets), file.mode);
      await box.must(file.validate.map((word) => quote(word.replaceAll("%s", file.path))).join(" "));
    }
    for (const { path, target } of system.links) {
      await box.must(`mkdir -p "$(dirname ${quote(path)})"; ln -sfn ${quote(target)} ${quote(path)}`);
    }
  }

  /** The task has work, does it, and then has none. */
  async function converge(system: System, name: string) {
    const { unless, run } = named(system.tasks, name);
    expect(await status(unless)).toBe(1);
    await runScript(run);
    expect(await status(unless)).toBe(0);
  }

  it("passes awkward words, variables and secrets to a service exactly", async () => {
    const texts = [...awkwardWords, ...fc.sample(awkwardText, { ...seeded, numRuns: 150 })];
    const program = "/opt/100% $odd/record";
    await put(program, `#!/bin/sh\nprintf '%s\\0' "$@" >/run/$OUT.argv\ncat /proc/$$/environ >/run/$OUT.env\n`, "0755");
    await box.must(`cp ${quote(program)} /opt/record`);
    const variables = texts.map((text, index) => `V${index} = ${literal(text)}, S${index} = secret("env:S${index}")`);
    const service = (name: string, path: string) => `systemd.services.${name} {
      command = [${[path, ...texts, "\ufffe"].map(literal).join(", ")}]
      environment { OUT = "${name}", ${variables.join(", ")} }
      service.Type = "oneshot"
    }`;
    await write(systemOf(`${service("plain", "/opt/record")}\n${service("odd", program)}`), texts);
    for (const name of ["plain", "odd"]) {
      await box.must(`systemctl daemon-reload; systemctl start ${name}`);
      expect((await box.must(`cat /run/${name}.argv`)).split("\0")).toEqual([...texts, "\ufffe", ""]);
      const environment = new Set((await box.must(`cat /run/${name}.env`)).split("\0"));
      const wanted = texts.flatMap((text, index) => [`V${index}=${text}`, `S${index}=${text}`]);
      expect(wanted.filter((entry) => !environment.has(entry))).toEqual([]);
    }
  });

  it("sets the hostname and host entries, and takes the entries out again", async () => {
    const before = await box.must("cat /etc/hosts");
    const system = systemOf('host.name = "shop.example.org"\nnetwork.hosts."192.0.2.8" = ["db", "lab"]');
    await write(system);
    for (const { name } of system.tasks) await converge(system, name);
    for (const { unless } of system.tasks) expect(await status(unless)).toBe(0);
    expect(await box.must("uname -n; for name in shop db; do getent hosts $name | cut -d' ' -f1; done")).toBe(
      "shop.example.org\n127.0.1.1\n192.0.2.8\n",
    );
    await put("/etc/hostname", "lab\n");
    for (const { undo } of system.tasks) await runScript(undo);
    expect(await box.must("uname -n; cat /etc/hosts")).toBe(`lab\n${before}`);
  });

  it("builds locales, and refuses unknown ones and unknown zones", async () => {
    const system = systemOf('locale { lang = "de_DE.UTF-8", extra = ["de_DE.ISO-8859-15@euro"] }');
    expect(await status(named(system.tasks, "locales").unless)).toBe(1);
    await install("locales");
    await converge(system, "locales");
    await write(system);
    expect(await box.must(". /etc/default/locale; date -d 2020-03-01 +%B")).toBe("März\n");
    await expect(converge(systemOf('locale.lang = "xx_XX.UTF-8"'), "locales")).rejects.toThrow("no locale xx_XX");
    expect(await holds(systemOf('time.zone = "Europe/Berlin"'), "time-zone")).toBe(true);
    expect(await holds(systemOf('time.zone = "Europe/Berln"'), "time-zone")).toBe(false);
  });

  // The container may not change its own network, so this test and the last one each make a private one.
  const inOwnNetwork = (script: string) => box.must(`unshare --net --mount-proc bash -ec ${quote(script)}`);

  it("sets kernel parameters", async () => {
    const scripts = (settings: string) => {
      const { unless, run } = named(systemOf(`sysctl { ${settings} }`).tasks, "sysctl");
      return { unless: `sh -c ${quote(unless ?? "")} && echo done || echo $?`, run: `sh -ec ${quote(run)}` };
    };
    const { unless, run } = scripts('"net.ipv4.ip_default_ttl" = 77, "net.ipv4.ip_local_port_range" = "40000 50000"');
    const output = await inOwnNetwork([unless, run, unless, "cat /proc/sys/net/ipv4/ip_default_ttl"].join("\n"));
    expect(output).toBe("1\ndone\n77\n");
    await expect(inOwnNetwork(scripts('"net.nothing" = 1').run)).rejects.toThrow("no parameter net.nothing");
  });

  describe("sshd", () => {
    const keyed = `users.a.authorizedKeys = ["${publicKey}"]`;

    it("lets a declared key in beside the existing ones, with sudo", async () => {
      const key = await box.must("cat /root/.ssh/authorized_keys");
      await box.must("useradd --system --shell /bin/sh a.b");
      await write(
        systemOf(`users."a.b" { system = true, sudo = true, authorizedKeys = [${literal(key)}] }
          ssh { enable = true, passwordAuthentication = false, match."User nobody".X11Forwarding = false }`),
      );
      await box.must("systemctl restart ssh");
      for (const user of ["a.b", "tester"]) {
        const login = await execute(["ssh", "-F", box.sshConfig, `${user}@${box.alias}`, "sudo -n id -u"]);
        expect(login.stdout, login.stderr).toBe("0\n");
      }
      expect(await box.must("sshd -T -C user=tester | grep -E '^(usepam|x11forwarding) '")).toBe(
        "usepam yes\nx11forwarding yes\n",
      );
    });

    it("validates with no host key and no /run/sshd, and rejects a bad keyword", async () => {
      const validate = async (settings: string) => {
        const [file] = systemOf(`ssh { enable = true, hostKey = "/keep/absent", ${settings} }`).files as [File];
        await put("/root/candidate", contentOf(file, []));
        const words = file.validate.map((word) => quote(word.replaceAll("%s", "/root/candidate"))).join(" ");
        return status(`unshare -m sh -ec ${quote(`mount -t tmpfs none /run; mount -t tmpfs none /etc/ssh; ${words}`)}`);
      };
      expect(await validate("port = 2222")).toBe(0);
      expect(await validate("settings.Nonsense = 1")).not.toBe(0);
    });

    it.each([
      ["50-own.conf", "AuthorizedKeysFile %h/.ssh/authorized_keys", "", true],
      ["50-own.conf", "Match User x\nAuthorizedKeysFile /keys/x", "", true],
      ["50-own.conf", "  authorizedkeysfile=/keys/%u", "", false],
      ["50-own.conf", "AuthorizedKeysFile /keys/%u", 'ssh.authorizedKeysFiles = ["/keys/%u"]', true],
      ["00-a.conf", "AuthorizedKeysFile .ssh/authorized_keys", "", false],
    ])("with %s holding %j and %j, is accepted: %s", async (name, text, more, accepted) => {
      afterwards(`rm /etc/ssh/sshd_config.d/${name}`);
      await put(`/etc/ssh/sshd_config.d/${name}`, `${text}\n`);
      expect(await holds(systemOf(`${keyed}\n${more}`), "ssh-keys-files")).toBe(accepted);
    });

    it("is refused when it does not include the drop-ins", async () => {
      expect(await holds(systemOf(keyed), "ssh-include")).toBe(true);
      afterwards("mv /etc/ssh/sshd_config.old /etc/ssh/sshd_config");
      await box.must("sed -i.old 's/^Include/#&/' /etc/ssh/sshd_config");
      expect(await holds(systemOf(keyed), "ssh-include")).toBe(false);
    });
  });

  describe("apt", () => {
    const lists = "/etc/apt/sources.list.d";
    const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
    const components = () => systemOf('apt.components = ["contrib", "non-free"]');
    const listed = () =>
      box.must(
        "apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' 2>&1 | grep -E 'contrib|non-free|^[WE]:' | sort -u",
      );

    it("has no components to add to a flat repository", async () => {
      expect(await status(named(components().tasks, "apt-components").unless)).toBe(0);
    });

    it("adds components to Debian's entries only, before any list is fetched", async () => {
      afterwards(`rm -f ${lists}/*`);
      await put(
        `${lists}/debian.sources`,
        `# Comment\n\nTypes: deb\nURIs: file:/m/other\nSuites: ${release}\nComponents: main\nSigned-By: /other.gpg\n\n\n` +
          `Types: deb deb-src\n# Comment\nURIs: file:/m/debian\nSuites: ${release}\n ${release}-updates\nComponents: main\nSigned-By: ${keyring}\n`,
      );
      await put(
        `${lists}/security.list`,
        `\n# Comment\ndeb [ signed-by=${keyring} ] file:/m/security ${release}-security main non-free # x\n`,
      );
      await converge(components(), "apt-components");
      const debian = [`debian/ ${release}`, `debian/ ${release}-updates`, `security/ ${release}-security`];
      expect((await listed()).trim().split("\n")).toEqual(
        debian.flatMap((entry) => [`file:/m/${entry} contrib`, `file:/m/${entry} non-free`]),
      );

      await box.must(`sed -i 's/main non-free/& contrib/' ${lists}/security.list`);
      await converge(components(), "apt-components");
      expect(await listed()).not.toMatch(/^[WE]:/m);
      await runScript(named(components().tasks, "apt-components").undo);
      expect(await box.must(`ls ${lists}`)).toBe("debian.sources\nsecurity.list\n");
    });

    it("goes by a repository's origin once its lists are there", async () => {
      afterwards(`rm -f ${lists}/*`);
      for (const origin of ["Debian", "Other"]) {
        await box.must(`
          mkdir -p /m/${origin}/dists/${release} && cd /m/${origin}/dists/${release}
          index=main/binary-$(dpkg --print-architecture)/Packages
          install -D -m 644 /opt/lab-repository/Packages $index
          printf 'Origin: ${origin}\\nSuite: ${release}\\nComponents: main\\nDate: Sat, 01 Jan 2000 00:00:00 UTC\\nSHA256:\\n %s %s %s\\n' \\
            $(sha256sum <$index | cut -c-64) $(wc -c <$index) $index >Release
          echo 'deb [trusted=yes] file:/m/${origin} ${release} main' >${lists}/${origin}.list`);
      }
      await box.must("apt-get -q update");
      await converge(components(), "apt-components");
      expect(await listed()).toBe(`file:/m/Debian/ ${release} contrib\nfile:/m/Debian/ ${release} non-free\n`);
    });

    it("fetches armoured and binary keys, and refuses anything else", async () => {
      const source = (file: string, more = "") =>
        systemOf(`apt.sources.a { url = "file:/m/a", keyUrl = "file:${file}", ${more} }`);
      const stored = "/etc/apt/keyrings/hostc-a.gpg";
      await box.must(
        `printf -- '-----BEGIN PGP PUBLIC KEY BLOCK-----\\nComment: x\\n\\n%s\\n=AAAA\\n-----END PGP PUBLIC KEY BLOCK-----\\n' "$(base64 ${keyring})" >/opt/key`,
      );
      const sum = await box.must(`sha256sum <${keyring} | head -c 64`);
      for (const system of [source("/opt/key"), source(keyring, `keySha256 = "${sum}"`)]) {
        await converge(system, "apt-key-a");
        await box.must(`cmp ${keyring} ${stored}; test ! -L ${stored}`);
      }
      await expect(converge(source("/opt/key", `keySha256 = "${sum}"`), "apt-key-a")).rejects.toThrow(
        "/opt/key does not have the checksum",
      );
      await expect(converge(source("/etc/hosts"), "apt-key-a")).rejects.toThrow(
        "/etc/hosts is not an OpenPGP public key",
      );
      await box.must(`cmp ${keyring} ${stored}`);
    });

    it("refuses a repository that the host lists already", async () => {
      afterwards(`rm -f ${lists}/*`);
      const system = systemOf('apt.sources.a { url = "file:/m/a", suites = ["x"], trusted = true }');
      await write(system);
      expect(await holds(system, "apt-source-a")).toBe(true);
      await box.must(`mv ${lists}/a.sources ${lists}/b.sources`);
      expect(await holds(system, "apt-source-a")).toBe(false);
    });
  });

  const uplink = () =>
    systemOf(`network.interfaces.eth7 {
      mtu = 1400, addresses = ["192.0.2.7/32"], gateways = ["192.0.2.1"]
      routes."198.51.100.0/24" { via = "192.0.2.2", metric = 5 }
    }
    network.interfaces.other { mac = "02:00:00:00:00:08", addresses = ["203.0.113.8/24"] }`);

  it("refuses a link that ifupdown has", async () => {
    expect([await holds(uplink(), "network-ifupdown"), await holds(uplink(), "network-manager")]).toEqual([true, true]);
    await install("ifupdown");
    await put("/etc/network/interfaces", "allow-hotplug eth7\niface eth7 inet dhcp\n");
    expect(await holds(uplink(), "network-ifupdown")).toBe(false);
    expect(await holds(systemOf("network.dhcp = true"), "network-ifupdown")).toBe(false);
    expect(await holds(systemOf("network.interfaces.eth8 {}"), "network-ifupdown")).toBe(true);
  });

  it("configures links through networkd, by name and by hardware address", async () => {
    await write(uplink());
    const output = await inOwnNetwork(`
      mount -t sysfs -o ro none /sys
      ip link add eth7 type veth peer name eth8 address 02:00:00:00:00:08
      timeout 30 /lib/systemd/systemd-networkd >/dev/null 2>&1 &
      for try in $(seq 200); do [ "$(ip route | wc -l)" = 3 ] && break; sleep 0.1; done
      ip route | cut -d' ' -f1-5; cat /sys/class/net/eth7/mtu
      kill $!`);
    expect(output.split("\n")).toEqual([
      "default via 192.0.2.1 dev eth7",
      "198.51.100.0/24 via 192.0.2.2 dev eth7",
      "203.0.113.0/24 dev eth8 proto kernel",
      ...["1400", ""],
    ]);
  });
});
