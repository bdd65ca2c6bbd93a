// An apt repository inside a guest, in which a test publishes newer versions as it goes.
import type { Guest } from "../lab/index.ts";

export interface Published {
  name: string;
  version: string;
  depends?: string;
  /** By path, as in the vendor's repository. */
  files?: Record<string, string>;
  security?: boolean;
}

const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

/** The guest needs busybox, whose httpd serves it. */
export class Publisher {
  /** For the host file. */
  readonly source = `files."/etc/apt/sources.list.d/published.list".text =
  "deb [trusted=yes] http://127.0.0.1:8099/ lab main\\ndeb [trusted=yes] http://127.0.0.1:8099/ lab-security main\\n"`;

  constructor(
    private readonly guest: Pick<Guest, "must">,
    private readonly folder = "/srv/published",
  ) {}

  /** Also starts the server, which a reboot ends. */
  publish(...packages: Published[]) {
    const builds = packages.map(({ name, version, depends, files, security }) => {
      const control = `Package: ${name}\nVersion: ${version}\nArchitecture: all\n${depends ? `Depends: ${depends}\n` : ""}`;
      const all = { ...files, "DEBIAN/control": `${control}Maintainer: Lab <lab@example.org>\nDescription: test\n` };
      const writes = Object.entries(all).map(
        ([path, text]) =>
          `printf %s ${quoted(text)} | install -D -m ${text.startsWith("#!") ? 755 : 644} /dev/stdin tree/${path}`,
      );
      const deb = `${name}_${version}.deb`;
      return `${writes.join("\n")}
dpkg-deb --root-owner-group -Znone --build tree ${deb} >/dev/null
{ cat tree/DEBIAN/control; echo "Filename: ${deb}"; echo "Size: $(stat -c %s ${deb})"; echo "SHA256: $(sha256sum ${deb} | cut -c -64)"; echo; } \\
  >>dists/lab${security ? "-security" : ""}/main/binary-amd64/Packages
rm -r tree`;
    });
    return this.guest.must(`mkdir -p ${this.folder}/dists/lab{,-security}/main/binary-amd64; cd ${this.folder}
${builds.join("\n")}
for suite in lab lab-security; do
  list=main/binary-amd64/Packages; touch dists/$suite/$list
  printf 'Suite: %s\\nDate: %s\\nArchitectures: amd64\\nComponents: main\\nSHA256:\\n %s %s %s\\n' $suite "$(date -Ru)" \\
    $(sha256sum dists/$suite/$list | cut -c -64) $(stat -c %s dists/$suite/$list) $list >dists/$suite/Release
done
systemctl is-active --quiet published || systemd-run --quiet --collect --unit=published busybox httpd -vv -f -p 127.0.0.1:8099 -h ${this.folder}`);
  }

  stop() {
    return this.guest.must("systemctl stop published");
  }

  /** The installed version of each. */
  async versions(names: string) {
    const format = "${db:Status-Status} ${Package} ${Version}\\n";
    return (await this.guest.must(`dpkg-query -W -f '${format}' ${names} 2>/dev/null | sed -n 's/^installed //p'`))
      .trim()
      .split("\n");
  }
}

/** A package with a service that runs, and whose program `greet` prints the version, or fails. */
export function greeter(version: string, greet = `echo ${version}`, more: Partial<Published> = {}): Published {
  const files = {
    "usr/bin/greet": `#!/bin/sh\n${greet}\n`,
    "usr/lib/systemd/system/greeter.service":
      "[Service]\nExecStart=/bin/sh -ec 'greet >/run/greeted; exec sleep infinity'\n[Install]\nWantedBy=multi-user.target\n",
    "DEBIAN/postinst":
      "#!/bin/sh -e\nsystemctl enable greeter\n[ ! -d /run/systemd/system ] || { systemctl daemon-reload; systemctl restart greeter; }\n",
  };
  return { name: "greeter", version, ...more, files: { ...files, ...more.files } };
}
