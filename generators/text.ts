/** Text as a message shows it: quoted, with line breaks and other control characters visible. */
export const shown = (text: string): string => JSON.stringify(text);

export const hasControlCharacter = (text: string): boolean => /\p{Cc}/u.test(text);

/** Orders by code unit, whatever the locale. */
export const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
