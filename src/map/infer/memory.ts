import { createHash } from 'node:crypto';

/**
 * The guesses that earlier runs offered, as short digests in a comment at the end of the map. It tells a guess that the
 * person deleted from one that is new.
 */
export class Memory {
  private readonly digests: Set<string>;
  private readonly prefix: string;
  /** The map has no such comment: it was written by hand. */
  readonly blank: boolean;

  constructor(text: string, store: string) {
    this.prefix = `# efface init, v1, guesses already offered for ${store}:`;
    const line = text.split('\n').find((candidate) => candidate.startsWith(this.prefix));
    this.blank = line === undefined;
    this.digests = new Set(line?.slice(this.prefix.length).match(/\w+/g));
  }

  has(guess: string): boolean {
    return this.digests.has(digestOf(guess));
  }

  add(guess: string): void {
    this.digests.add(digestOf(guess));
  }

  writtenInto(text: string): string {
    const line = [this.prefix, ...[...this.digests].sort()].join(' ');
    if (this.blank) return `${text}${text.endsWith('\n') ? '' : '\n'}\n${line}\n`;
    return text
      .split('\n')
      .map((old) => (old.startsWith(this.prefix) ? line : old))
      .join('\n');
  }
}

function digestOf(guess: string): string {
  return createHash('sha256').update(guess).digest('hex').slice(0, 6);
}
