import { type ILookaheadStrategy, LLkLookaheadStrategy } from "chevrotain";

type Options<Method extends keyof ILookaheadStrategy> = Parameters<NonNullable<ILookaheadStrategy[Method]>>[0];

function onFirstUse<This, Alternatives, Result>(
  build: () => (this: This, alternatives?: Alternatives) => Result,
): (this: This, alternatives?: Alternatives) => Result {
  let decide: ReturnType<typeof build> | undefined;
  return function (alternatives) {
    decide ??= build();
    return decide.call(this, alternatives);
  };
}

/** Works out each of the grammar's decisions when a file first comes to it. Most files come to few of them. */
export class LazyLookahead extends LLkLookaheadStrategy {
  override buildLookaheadForAlternation(
    options: Options<"buildLookaheadForAlternation">,
  ): ReturnType<ILookaheadStrategy["buildLookaheadForAlternation"]> {
    return onFirstUse(() => super.buildLookaheadForAlternation(options));
  }

  override buildLookaheadForOptional(options: Options<"buildLookaheadForOptional">): () => boolean {
    return onFirstUse(() => super.buildLookaheadForOptional(options));
  }
}
