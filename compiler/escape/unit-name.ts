/** A path as it is spelled in a unit's name, as by `systemd-escape --path`: `/var/lib/my-app` is `var-lib-my\x2dapp`. */
export function escapeUnitPath(path: string): string {
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  if (parts.length === 0) return "-";
  return parts
    .join("/")
    .replace(/^\.|[^A-Za-z0-9:_./]+/g, (text) => Buffer.from(text).toString("hex").replace(/../g, "\\x$&"))
    .replaceAll("/", "-");
}
