const SAFE_WORD = /^[\w@%+=:,./-]+$/;
/** In a command's first position, these would be an assignment or the shell's own grammar. */
const SPECIAL_WHEN_FIRST = /^(?:[A-Za-z_]\w*\+?=|(?:case|do|done|elif|else|esac|fi|for|if|in|then|until|while)$)/;

/** Quotes one word for a POSIX shell. A word that means only itself, wherever it stands, stays bare. */
export function quote(word: string): string {
  if (SAFE_WORD.test(word) && !SPECIAL_WHEN_FIRST.test(word)) return word;
  return `'${escapeSingleQuoted(word)}'`;
}

/** Any text for the inside of a shell's single quotes. */
export function escapeSingleQuoted(text: string): string {
  return text.replaceAll("'", "'\\''");
}
