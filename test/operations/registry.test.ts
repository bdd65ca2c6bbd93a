// The real registry of the machine tier asks for no login. This one does, as Docker Hub and ghcr.io do.
import { createServer } from "node:http";
import { expect, it, onTestFinished } from "vitest";
import { digestOf } from "../../operations/images/registry.ts";
import { sha256 } from "../../target/hash.ts";

const manifest = '{ "schemaVersion": 2 }\n';

async function startRegistry() {
  const server = createServer(({ url, headers }, response) => {
    const isAda = headers.authorization === `Basic ${btoa("ada:se:cret")}`;
    if (url === "/token?service=lab&scope=repository%3Aa%2Fb%3Apull")
      return response.writeHead(isAda ? 200 : 401).end('{"token":"t.1"}');
    if (headers.authorization !== "Bearer t.1")
      return response
        .writeHead(401, { "WWW-Authenticate": `Bearer realm="http://${headers.host}/token",service="lab"` })
        .end();
    response.writeHead(url === "/v2/a/b/manifests/1" ? 200 : 404).end(manifest);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

it("gets a token with the login, and says what is wrong otherwise", async () => {
  const [host, registry] = [await startRegistry(), { insecure: true, certificate: null, login: "ada:se:cret" }];
  expect(await digestOf(`${host}/a/b:1`, registry)).toBe(`sha256:${sha256(manifest)}`);
  await expect(digestOf(`${host}/a/b:2`, registry)).rejects.toThrow("it has no such image or tag");
  await expect(digestOf(`${host}/a/b:1`, { ...registry, login: null })).rejects.toThrow("wants a login");
  await expect(digestOf(`${host}/a/b:1`, { ...registry, insecure: false })).rejects.toThrow(
    `cannot ask ${host} for the digest`,
  );
});
