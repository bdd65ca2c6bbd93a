import fc from "fast-check";

export const awkwardWords = [
  ...["", " ", "a b", ";", "\\;", "a;", "$", "$$", "$HOME", "${HOME}", "$ {", "%", "%%", "%i", "%h/x", "#", "-", "@"],
  ...[
    '"',
    "'",
    "\\",
    "\\\\",
    "\\n",
    "a\\",
    "`id`",
    "\n",
    "a\nUser=root",
    "\r",
    "\t",
    " a ",
    "\u0001",
    "\u0085",
    "é",
    "🙂",
  ],
];

/** Text made mostly of what some format treats specially. */
export const awkwardText = fc
  .array(fc.oneof(fc.constantFrom(...awkwardWords), fc.string({ maxLength: 3 })), { maxLength: 5 })
  .map((pieces) => pieces.join(""));

export const seeded = { seed: 20260101, numRuns: 500 };
