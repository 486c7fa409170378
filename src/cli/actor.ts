import { userInfo } from 'node:os';

/** Whose name goes in the audit log: `--by`, else EFFACE_ACTOR, else the login. */
export function actorOf(options: { by?: string }): string {
  return options.by?.trim() || process.env.EFFACE_ACTOR?.trim() || login();
}

function login(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no name.
    return `uid ${process.getuid?.()}`;
  }
}
