// A third party's apt repository: signed with a key of its own, and served over HTTPS.
import { createReadStream, readFileSync, statSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { createServer } from "node:https";
import type { Socket } from "node:net";
import { dirname, join, normalize } from "node:path";
import { releases } from "./mirror.ts";
import { check } from "./process.ts";

export interface VendorPackage {
  name: string;
  /** 1.0 by default. */
  version?: string;
  depends?: string;
  /** By path. One that starts with `#!` is a program; `DEBIAN/postinst` and its like work too. */
  files?: Record<string, string>;
  /** By path, files of this machine to put there. */
  copies?: Record<string, string>;
}

export interface VendorOptions {
  /** An https address on port 443. Its name leads to the lab, and only in the guest's network. */
  url: string;
  /** In `main` of a suite for each release. */
  packages: VendorPackage[];
}

export interface Vendor {
  url: string;
  /** The signing key. It is also at RELEASE.noarmor.gpg, as Tailscale has it. */
  keyUrl: string;
  /** Lines for a host file, which make its apt trust the server's certificate. */
  trust: string;
  /** While this is true, connections are reset. */
  down: boolean;
  /** What is served at `url`, for a test that spoils a file. */
  folder: string;
}

// gpg's agent has its socket in the home, whose path may be too long for one.
const publish = `
host=$1 folder=$2
shift 2
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -subj "/CN=$host" \\
  -addext "subjectAltName=DNS:$host" -keyout tls.key -out tls.pem
export GNUPGHOME="$(mktemp -d)"
trap 'gpgconf --kill all; rm -rf "$GNUPGHOME"' EXIT
# A guest's clock may be a little behind.
sign() { gpg --batch --quiet --faked-system-time $(($(date +%s) - 3600))! "$@"; }
sign --passphrase '' --quick-generate-key "Lab vendor <lab@$host>" ed25519 sign never
mkdir -p "$folder/pool"
for tree in packages/*; do dpkg-deb --root-owner-group -Zgzip -z1 --build "$tree" "$folder/pool"; done
cd "$folder"
gpg --export >key.gpg
for suite; do
  cp key.gpg "$suite.noarmor.gpg"
  mkdir -p "dists/$suite/main/binary-amd64"
  apt-ftparchive packages pool >"dists/$suite/main/binary-amd64/Packages"
  release=$(apt-ftparchive -o APT::FTPArchive::Release::Suite="$suite" -o APT::FTPArchive::Release::Components=main \\
    -o APT::FTPArchive::Release::Architectures=amd64 -o APT::FTPArchive::Release::Origin=Vendor \\
    -o APT::FTPArchive::Release::Date="$(date -Ru -d '1 hour ago')" release "dists/$suite")
  echo "$release" | sign --clearsign >"dists/$suite/InRelease"
done
`;

async function writePackage(
  parent: string,
  { name, version = "1.0", depends, files, copies = {} }: VendorPackage,
): Promise<void> {
  const control = [
    ...[`Package: ${name}`, `Version: ${version}`, "Architecture: all", ...(depends ? [`Depends: ${depends}`] : [])],
    ...["Maintainer: Lab <lab@example.org>", "Description: made by a test", ""],
  ];
  for (const [path, text] of Object.entries({ ...files, "DEBIAN/control": control.join("\n") })) {
    const file = join(parent, `${name}_${version}`, path);
    await mkdir(dirname(file), { recursive: true, mode: 0o755 });
    await writeFile(file, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  }
  for (const [path, source] of Object.entries(copies))
    await check(["install", "-D", source, join(parent, `${name}_${version}`, path)]);
}

/** Builds the repository in `directory`. `serve` answers one connection. */
export async function makeVendor(directory: string, { url, packages }: VendorOptions) {
  const { hostname, pathname } = new URL(url);
  const top = join(directory, "served");
  const folder = join(top, pathname);
  for (const each of packages) await writePackage(join(directory, "packages"), each);
  await check(["sh", "-ec", publish, "sh", hostname, folder, ...releases], { cwd: directory });

  const [key, cert] = ["tls.key", "tls.pem"].map((name) => readFileSync(join(directory, name), "utf8"));
  const server = createServer({ key, cert }, (request, response) => {
    const path = join(top, normalize(decodeURIComponent(request.url ?? "/")));
    const file = statSync(path, { throwIfNoEntry: false });
    if (!file?.isFile()) return void response.writeHead(404, { "content-length": 0 }).end();
    createReadStream(path).pipe(response.writeHead(200, { "content-length": file.size }));
  });
  const trust = `files."/etc/apt/lab-vendor.pem".text = ${JSON.stringify(cert)}
files."/etc/apt/apt.conf.d/50lab-vendor".text = "Acquire::https::${hostname}::CaInfo \\"/etc/apt/lab-vendor.pem\\";\\n"`;
  const vendor: Vendor = { url, keyUrl: `${url}/key.gpg`, trust, down: false, folder };
  const serve = (socket: Socket) => void (vendor.down ? socket.resetAndDestroy() : server.emit("connection", socket));
  return { vendor, hostname, serve };
}
