const KEY_TYPE = String.raw`ssh-(?:ed25519|rsa|dss)|ecdsa-sha2-nistp(?:256|384|521)|sk-(?:ssh-ed25519|ecdsa-sha2-nistp256)@openssh\.com`;
const OPTION = String.raw`([A-Za-z0-9-]+)(?:="(?:\\"|[^"])*")?`;
const LINE = new RegExp(
  String.raw`^(?:(?<options>${OPTION}(?:,${OPTION})*)[ \t]+)??(?<type>${KEY_TYPE})[ \t]+(?<blob>\S+)(?:[ \t].*)?$`,
);

/** sshd ignores a key with any other option. */
const KNOWN_OPTIONS = new Set([
  ...[
    "agent-forwarding",
    "port-forwarding",
    "pty",
    "user-rc",
    "x11-forwarding",
    "touch-required",
    "verify-required",
  ].flatMap((flag) => [flag, `no-${flag}`]),
  ...["cert-authority", "command", "environment", "expiry-time", "from", "permitlisten", "permitopen", "principals"],
  ...["restrict", "tunnel"],
]);

/** Why sshd would not accept this line of authorized_keys; undefined if it would. Never repeats the line. */
export function authorizedKeyFault(text: string): string | undefined {
  const line = text.trim();
  if (/PRIVATE KEY-----|^PuTTY-User-Key-File/.test(line)) {
    return "is a private key; give the contents of its .pub file instead, and replace the key if it was shared";
  }
  if (/[\0\r\n]/.test(line)) return "has several lines; give each key as an item of its own";
  const { options = "", type, blob } = LINE.exec(line)?.groups ?? {};
  if (type === undefined || blob === undefined) return 'is not a public key, such as "ssh-ed25519 AAAA… comment"';
  if (type === "ssh-dss") return "is a DSA key, which sshd no longer accepts";
  const unknown = [...options.matchAll(new RegExp(OPTION, "g"))].find(
    ([, name = ""]) => !KNOWN_OPTIONS.has(name.toLowerCase()),
  );
  if (unknown) return `has the option \`${unknown[1]}\`, which sshd does not know`;
  return isWhole(type, blob) ? undefined : "is damaged or cut short; copy it again from its .pub file";
}

/** The key itself, without the line's options and comment. */
export function blobOf(line: string): string | undefined {
  return LINE.exec(line.trim())?.groups?.blob;
}

/** A key is a run of fields, each with its length before it, and the first repeats the type. */
function isWhole(type: string, blob: string): boolean {
  const bytes = Buffer.from(blob, "base64");
  if (bytes.toString("base64") !== blob) return false;
  const fields: Buffer[] = [];
  let offset = 0;
  while (offset + 4 <= bytes.length) {
    const end = offset + 4 + bytes.readUInt32BE(offset);
    fields.push(bytes.subarray(offset + 4, end));
    offset = end;
  }
  const expected = (type.includes("ed25519") ? 2 : 3) + (type.startsWith("sk-") ? 1 : 0);
  return offset === bytes.length && fields.length === expected && fields[0]?.toString() === type;
}
