/** What useradd and groupadd accept, and what sudoers and sshd read as nothing but a name. */
export function isAccountName(name: string): boolean {
  // sudoers would take an upper-case word for an alias, or for ALL.
  return /^[A-Za-z_][\w.-]{0,31}$/.test(name) && !/^([A-Z][A-Z0-9_]*|Defaults|\w+_Alias)$/.test(name);
}

export const ACCOUNT_NAME_RULE =
  "a name has up to 32 letters, digits and _ . -, starts with a letter or _, and is not all upper case";

/** The owner or group of a file may also be a numeric id. */
export const isOwner = (name: string): boolean => isAccountName(name) || /^\d{1,10}$/.test(name);
