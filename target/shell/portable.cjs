// Prints what GNU's find, stat, dd and sha256sum would, for portable.sh.
const { createHash } = require("node:crypto");
const { lstatSync, readdirSync, readFileSync, readlinkSync, readSync, writeFileSync } = require("node:fs");

const [action, ...paths] = process.argv.slice(2);
const sum = (file) => createHash("sha256").update(readFileSync(file)).digest("hex");

function describe(path) {
  try {
    const stats = lstatSync(path);
    const type = stats.isFile() ? "f" : stats.isDirectory() ? "d" : stats.isSymbolicLink() ? "l" : "?";
    const numbers = [type, (stats.mode & 0o7777).toString(8), stats.uid, stats.gid, stats.size].join(" ");
    return `${path}\0${numbers}\0${type === "l" ? readlinkSync(path) : ""}\0`;
  } catch (error) {
    if (error.code !== "ENOENT" && error.code !== "ENOTDIR") console.error(error.message);
    return "";
  }
}

/** Reads no byte more, since the rest is the shell's. */
function take(count) {
  const chunk = Buffer.alloc(65536);
  for (let left = count; left > 0; ) {
    const size = readSync(0, chunk, 0, Math.min(left, chunk.length));
    if (size === 0) process.exit(1);
    writeFileSync(1, chunk.subarray(0, size));
    left -= size;
  }
  return [];
}

const actions = {
  access: () =>
    paths.map((path) => lstatSync(path)).map(({ uid, gid, mode }) => `${uid}-${gid}-${(mode & 0o7777).toString(8)}`),
  take: () => take(Number(paths[0])),
  describe: () => paths.map(describe),
  list: () => readdirSync(paths[0]).map((name) => `${name}\0`),
  sum: () => (paths.length === 0 ? [`${sum(0)}  -\n`] : paths.slice(1).map((path) => `${sum(path)}  ${path}\0`)),
};
process.stdout.write(actions[action]().join(""));
