// Asks a container registry what a tag stands for, as the OCI distribution specification describes.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { curl } from "../../target/download.ts";
import { Failure } from "../../target/failure.ts";
import { sha256 } from "../../target/hash.ts";
import { execute } from "../../target/process.ts";

export interface Registry {
  insecure: boolean;
  /** Of its authority, as PEM. */
  certificate: string | null;
  /** USER:PASSWORD. */
  login: string | null;
}

interface Answer {
  status: number;
  headers: string;
  body: Buffer;
}

/** An index comes first, so that one digest serves every architecture. */
const manifestTypes = [
  ...["application/vnd.oci.image.index.v1+json", "application/vnd.docker.distribution.manifest.list.v2+json"],
  ...["application/vnd.oci.image.manifest.v1+json", "application/vnd.docker.distribution.manifest.v2+json"],
];

class Client {
  constructor(
    private readonly registry: Registry,
    private readonly folder: string,
  ) {}

  /** Headers go through standard input, since one may hold a password. */
  async get(url: string, headers: readonly string[]): Promise<Answer> {
    const { insecure, certificate } = this.registry;
    const [body, authority] = [join(this.folder, "body"), join(this.folder, "authority.pem")];
    writeFileSync(body, "");
    if (certificate !== null) writeFileSync(authority, certificate);
    const trust = insecure ? ["--insecure"] : certificate === null ? [] : ["--cacert", authority];
    const { status, stdout, stderr } = await execute(
      [
        ...curl,
        "--proto",
        "=http,https",
        ...trust,
        "--header",
        "@-",
        "--dump-header",
        "-",
        "--output",
        body,
        "--url",
        url,
      ],
      { input: Readable.from([headers.join("\n")]) },
    );
    if (status !== 0) throw new Failure(stderr.split("\n")[0]?.replace(/^curl: \(\d+\) /, "") ?? "");
    const last = stdout.slice(stdout.lastIndexOf("\nHTTP/") + 1);
    return { status: Number(last.split(" ")[1]), headers: last, body: readFileSync(body) };
  }

  /** The header that answers a refusal: a token from the service that it names, or the password itself. */
  async authorization({ headers }: Answer, repository: string): Promise<string[]> {
    const { login, insecure } = this.registry;
    const basic = login === null ? [] : [`Authorization: Basic ${Buffer.from(login).toString("base64")}`];
    const challenge = /^www-authenticate: *bearer (.*)/im.exec(headers)?.[1] ?? "";
    const { realm, service } = Object.fromEntries(
      Array.from(challenge.matchAll(/(\w+)="([^"]*)"/g), ([, ...pair]) => pair),
    );
    if (!realm || !URL.canParse(realm)) return basic;
    const url = new URL(realm);
    if (url.protocol !== "https:" && !insecure)
      throw new Failure(`it asks for a login over plain HTTP, at ${url.host}`);
    if (service) url.searchParams.set("service", service);
    url.searchParams.set("scope", `repository:${repository}:pull`);
    const { status, body } = await this.get(url.href, basic);
    const token = status === 200 && /"(?:access_)?token" *: *"([^"\s]+)"/.exec(body.toString())?.[1];
    return token ? [`Authorization: Bearer ${token}`] : [];
  }
}

/** `image` is REGISTRY/REPOSITORY:TAG. The digest is worked out from the manifest, and not taken on trust. */
export async function digestOf(image: string, registry: Registry): Promise<string> {
  const [, host = "", repository = "", tag = ""] = /^([^/]+)\/(.+):([^:]+)$/.exec(image) ?? [];
  const place = `${host === "docker.io" ? "registry-1.docker.io" : host}/v2/${repository}/manifests/${tag}`;
  const accept = `Accept: ${manifestTypes.join(", ")}`;
  const folder = mkdtempSync(join(tmpdir(), "hostc-registry-"));
  const client = new Client(registry, folder);
  try {
    let url = `https://${place}`;
    let answer = await client.get(url, [accept]).catch((error: unknown) => {
      if (!registry.insecure) throw error;
      url = `http://${place}`;
      return client.get(url, [accept]);
    });
    if (answer.status === 401)
      answer = await client.get(url, [accept, ...(await client.authorization(answer, repository))]);
    if (answer.status === 200 && answer.body.includes('"schemaVersion"')) return `sha256:${sha256(answer.body)}`;
    const reasons: Record<number, string> = {
      200: "it is no container registry",
      401: "it has no such image, or wants a login in `containers.registries`",
      403: "it has no such image, or not for this login",
      404: "it has no such image or tag",
    };
    throw new Failure(reasons[answer.status] ?? `it answers with status ${answer.status}`);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const help = "nothing was changed; an image that ends in @sha256:DIGEST needs no registry here";
    throw new Failure(`cannot ask ${host} for the digest of ${image}: ${error.message}`, help);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
