import { Failure } from "../../target/failure.ts";

/** What a probe found, or why it could not tell. One that fails does not hide the others. */
export type Outcome<T> = { value: T; error?: undefined } | { value?: undefined; error: string };

/** Waits at most `seconds` for `work`. `what` completes "cannot …". */
export async function attempt<T>(what: string, seconds: number, work: () => Promise<T>): Promise<Outcome<T>> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<Outcome<T>>((resolve) => {
    const error = `cannot ${what}: no answer within ${seconds} s`;
    timer = setTimeout(() => resolve({ error }), Math.min(seconds * 1000, 2 ** 31 - 1));
  });
  try {
    return await Promise.race([work().then((value) => ({ value })), late]);
  } catch (error) {
    if (error instanceof Failure) return { error: error.message };
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
