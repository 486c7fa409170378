import { randomBytes } from 'node:crypto';
import { accessSync, constants, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { errorLabel, UsageError } from '../errors.js';

/** The folder that embedded mode keeps everything in. */
export class Home {
  readonly folder: string;

  constructor(folder: string = process.env.EFFACE_HOME || '.efface') {
    this.folder = resolve(folder);
  }

  create(): void {
    try {
      const made = mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      accessSync(this.folder, constants.W_OK);
      if (made) writeFileSync(this.path('.gitignore'), '*\n');
      for (const name of ['keys', 'run']) mkdirSync(this.path(name), { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new UsageError(
        `Cannot write to ${this.folder} (${errorLabel(error)}). Set EFFACE_HOME to a folder that you own.`,
      );
    }
  }

  path(...parts: string[]): string {
    return join(this.folder, ...parts);
  }

  /** Outside the ledger's data folder, so that a copy of the data is not a copy of its key. */
  get masterKeyFile(): string {
    return this.path('keys', 'master.key');
  }

  get ledgerFolder(): string {
    return this.path('ledger');
  }

  /** Made on first use, by the holder of the home's lock. */
  ledgerPassword(): string {
    const file = this.path('keys', 'ledger-password');
    if (!existsSync(file)) {
      if (existsSync(this.ledgerFolder)) {
        throw new UsageError(`${file} is missing, and the embedded ledger cannot be opened without it. Restore it.`);
      }
      writeWhole(file, randomBytes(24).toString('base64url'));
    }
    return readFileSync(file, 'utf8').trim();
  }
}

/** A reader sees the old text or the new, and only the owner can read it. */
export function writeWhole(file: string, text: string): void {
  writeFileSync(`${file}.draft`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.draft`, file);
}
