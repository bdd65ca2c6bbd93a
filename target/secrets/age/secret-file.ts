import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { Failure, messageOf } from "../../failure.ts";
import type { Keyring } from "./keyring.ts";
import type { Recipient } from "./recipient.ts";
import { parseSealed, type Sealed, seal } from "./sealed.ts";

function bytesAt(path: string): Buffer | undefined {
  return fs.statSync(path, { throwIfNoEntry: false }) && fs.readFileSync(path);
}

function unique(path: string, purpose: string): string {
  return `${path}.${purpose}-${randomBytes(4).toString("hex")}`;
}

/** Leaves a whole file or none. */
function create(path: string, bytes: Buffer, mode?: number): void {
  const descriptor = fs.openSync(path, "wx");
  try {
    if (mode !== undefined) fs.fchmodSync(descriptor, mode);
    fs.writeFileSync(descriptor, bytes);
    fs.fsyncSync(descriptor);
  } catch (error) {
    fs.rmSync(path);
    throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** An age file that is about to be written, with what it holds now. */
export class SecretFile {
  private constructor(
    readonly path: string,
    readonly recipients: readonly Recipient[],
    /** Absent for a new file. */
    readonly old?: { bytes: Buffer; sealed: Sealed; value: Buffer },
  ) {}

  static async open(path: string, recipients: readonly Recipient[], keyring: Keyring): Promise<SecretFile> {
    try {
      const bytes = bytesAt(path);
      if (!bytes) return new SecretFile(path, recipients);
      const sealed = parseSealed(bytes);
      return new SecretFile(path, recipients, { bytes, sealed, value: await keyring.open(sealed) });
    } catch (error) {
      throw new Failure(`cannot read ${path}: ${messageOf(error)}`, error instanceof Failure ? error.help : undefined);
    }
  }

  /** Replaces the file in one step, unless something else has changed it since it was read. */
  async write(value: Buffer): Promise<void> {
    const { path, old } = this;
    const bytes = await this.seal(value);
    try {
      const present = bytesAt(path);
      if (present?.toString("latin1") !== old?.bytes.toString("latin1")) throw new Error("it has changed meanwhile");
      const place = old ? fs.realpathSync(path) : path;
      fs.mkdirSync(dirname(place), { recursive: true });
      const temporary = unique(place, "new");
      create(temporary, bytes, old && fs.statSync(place).mode & 0o777);
      try {
        fs.renameSync(temporary, place);
      } finally {
        fs.rmSync(temporary, { force: true });
      }
    } catch (error) {
      throw new Failure(`cannot write ${path}: ${messageOf(error)}`);
    }
  }

  /** Keeps a value that did not reach the file, encrypted, in the first folder that takes it. Says where. */
  async rescue(value: Buffer): Promise<string> {
    const bytes = await this.seal(value);
    for (const folder of [dirname(this.path), tmpdir()]) {
      const copy = unique(join(folder, basename(this.path)), "rescued");
      try {
        create(copy, bytes);
        return `your edit is kept, encrypted, in ${copy}; to use it, move that to ${this.path}`;
      } catch {
        // Whatever kept the file from being written may hold for this folder too.
      }
    }
    return `no folder takes your edit, so here it is, encrypted:\n${await seal(value, this.recipients, true)}`;
  }

  /** A new file is armored, since text survives version control and pasting. */
  private seal(value: Buffer): Promise<Buffer> {
    return seal(value, this.recipients, this.old?.sealed.armored ?? true);
  }
}
