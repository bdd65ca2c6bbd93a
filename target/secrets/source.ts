import { homedir } from "node:os";
import { resolve } from "node:path";

/** Asks at the terminal, without echo. */
export type Ask = (question: string, twice: boolean) => Promise<string>;

export interface SecretSource {
  /** Where a relative path starts. */
  folder: string;
  ask: Ask;
  /**
   * Runs a program that may have questions of its own, and tells it whether it has the terminal. Without this,
   * programs are kept from asking.
   */
  lendTerminal?<T>(work: (hasTerminal: boolean) => Promise<T>): Promise<T>;
}

export function locate(path: string, folder: string): string {
  return resolve(
    folder,
    path.replace(/^~(?=\/)/, () => homedir()),
  );
}
