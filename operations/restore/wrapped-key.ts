// A raw stream starts with its dataset's key, wrapped in the passphrase. Trying the passphrase on that, here on the
// controller, gives a backup server nothing. The format is that of zio_crypt_key_unwrap in OpenZFS.
import { createDecipheriv, pbkdf2Sync } from "node:crypto";
import { Failure } from "../../target/failure.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";

/** By `DSL_CRYPTO_SUITE`. */
const suites = new Map<bigint, { mode: "ccm" | "gcm"; keyBytes: number }>([
  [3n, { mode: "ccm", keyBytes: 16 }],
  [4n, { mode: "ccm", keyBytes: 24 }],
  [5n, { mode: "ccm", keyBytes: 32 }],
  [6n, { mode: "gcm", keyBytes: 16 }],
  [7n, { mode: "gcm", keyBytes: 24 }],
  [8n, { mode: "gcm", keyBytes: 32 }],
]);
const keyFormats = { raw: 1n, hex: 2n } as const;

/** What `zstream dump` says about the start of a snapshot's raw stream. */
export function readWrappedKey(server: Session, snapshot: string): Promise<string> {
  const script = sh`have zstream || fail 'zstream is missing'
zfs send -w ${snapshot} | head -c 65536 | zstream dump || :`;
  return server.read(`read the wrapped key of ${snapshot}`, script);
}

/** Whether `key`, as `zfs load-key` would read it, opens the dataset that `dump` describes. */
export function opens(dump: string, key: Buffer): boolean {
  const words = (name: string): string[] => {
    const found = new RegExp(`^\\s*${name} = ((?:0x[0-9a-f]+ ?)+)$`, "m").exec(dump)?.[1];
    if (!found) throw new Failure(`the replica's stream has no ${name}, so its key cannot be tried`);
    return found.trim().split(" ");
  };
  const number = (name: string): bigint => BigInt(words(name)[0] ?? 0);
  const bytes = (name: string): Buffer => Buffer.from(words(name).map(Number));
  const littleEndian = (name: string): Buffer => {
    const buffer = Buffer.alloc(8);
    buffer.writeBigUInt64LE(number(name));
    return buffer;
  };
  const suite = suites.get(number("DSL_CRYPTO_SUITE"));
  if (!suite) throw new Failure("the replica has a cipher that hostc does not know");

  const format = number("keyformat");
  const line = key.toString("latin1").replace(/\r?\n$/, "");
  const wrapping =
    format === keyFormats.raw
      ? key
      : format === keyFormats.hex
        ? Buffer.from(line, "hex")
        : pbkdf2Sync(
            Buffer.from(line, "latin1"),
            littleEndian("pbkdf2salt"),
            Number(number("pbkdf2iters")),
            32,
            "sha1",
          );
  if (wrapping.length !== 32) return false;

  const wrapped = Buffer.concat([
    bytes("DSL_CRYPTO_MASTER_KEY_1").subarray(0, suite.keyBytes),
    bytes("DSL_CRYPTO_HMAC_KEY_1"),
  ]);
  const iv = bytes("DSL_CRYPTO_IV");
  const decipher =
    suite.mode === "gcm"
      ? createDecipheriv("aes-256-gcm", wrapping, iv, { authTagLength: 16 })
      : createDecipheriv("aes-256-ccm", wrapping, iv, { authTagLength: 16 });
  decipher.setAuthTag(bytes("DSL_CRYPTO_MAC"));
  const signed = ["DSL_CRYPTO_GUID", "DSL_CRYPTO_SUITE", "DSL_CRYPTO_VERSION"].map(littleEndian);
  decipher.setAAD(Buffer.concat(signed), { plaintextLength: wrapped.length });
  try {
    decipher.update(wrapped);
    decipher.final();
    return true;
  } catch {
    return false;
  }
}
