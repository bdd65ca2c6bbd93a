import { createReadStream, statSync } from "node:fs";
import { contentOfFile, originOf, type SizedContent } from "../../generators/paths/large-content.ts";
import type { HashedContent } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { download } from "../../target/download.ts";
import { Failure } from "../../target/failure.ts";
import { chunksOf } from "../../target/lists.ts";
import type { Session } from "../../target/session.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import type { Plan } from "../plan/plan.ts";

const MiB = 1024 * 1024;
const inOneRequest = 200;

/** Exactly as many bytes as the host waits for. A change that keeps the size shows when the run is verified. */
async function* bytesOf(content: SizedContent): AsyncGenerator<Buffer> {
  const origin = originOf(content) ?? Buffer.alloc(0);
  if (typeof origin !== "string") return yield origin;
  let size = 0;
  for await (const chunk of createReadStream(origin, { highWaterMark: MiB }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > content.size) break;
    yield chunk;
  }
  if (size !== content.size)
    throw new Failure(`${origin} has changed since the plan was made, so nothing is changed`, "apply again");
}

/** The contents as files of the controller's, for which it downloads those that have an address. */
export async function fetchContents(
  contents: readonly HashedContent[],
  onProgress: (message: string) => void,
): Promise<SizedContent[]> {
  const fetched: SizedContent[] = [];
  for (const content of contents) {
    if ("size" in content) fetched.push(content);
    else fetched.push(await download(content, onProgress).then((file) => contentOfFile(file, statSync(file))));
  }
  return fetched;
}

/** A content gets its name only once all of it has arrived. */
export async function upload(
  session: Session,
  { uploads }: Plan,
  onProgress: (message: string) => void,
): Promise<void> {
  if (!uploads) return;
  const [{ store }, contents] = [uploads, await fetchContents(uploads.contents, onProgress)];
  const total = contents.reduce((sum, { size }) => sum + size, 0);
  if (total > 16 * MiB) onProgress(`send ${Math.round(total / MiB)} MiB of files`);
  await session.define(new Script(asset("applier/run/upload.sh")));
  const folder = `${store}/.new-${Math.random().toString(36).slice(2)}`;
  for (const some of chunksOf(contents, inOneRequest)) {
    const needed = some.reduce((sum, { size }) => sum + size, 0);
    const place = await session.read("store the files' contents", sh`open_store ${folder} ${needed}`);
    const receive = some.map(({ sha256, size }) => sh`receive ${size} ${`${place}/${sha256}`}`);
    await session.feed(lines(receive), async function* () {
      for (const content of some) yield* bytesOf(content);
    });
    await session.read("store the files' contents", sh`cd ${place}\ncommand mv -f -- * ..\ncd ..\nrmdir ${place}`);
  }
}
