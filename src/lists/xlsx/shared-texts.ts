import { LIST_LIMITS } from '../limits.js';
import { type Archive, damaged } from './archive.js';

/** Long enough to be refused as too long. */
const KEPT_LENGTH = LIST_LIMITS.valueLength * 4;

/** Gathers a string's runs of text, without the phonetic hints of Japanese cells. */
export class RichText {
  private gathered = '';
  private inText = false;
  private inHint = false;

  mark(name: string, opens: boolean): void {
    if (name === 't') this.inText = opens;
    if (name === 'rPh') this.inHint = opens;
  }

  add(text: string): void {
    if (this.inText && !this.inHint) this.gathered = (this.gathered + text).slice(0, KEPT_LENGTH);
  }

  take(): string {
    const text = unescaped(this.gathered);
    this.gathered = '';
    return text;
  }
}

export function unescaped(text: string): string {
  return text.replace(/_x([0-9a-f]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** The table of strings that cells point into. It is packed in one buffer, as a large sheet has millions. */
export async function readSharedTexts(archive: Archive, part?: string): Promise<(index: number) => string> {
  const ends = [0];
  // Pages of it that are never written take no memory.
  const packed = Buffer.allocUnsafeSlow(Math.min(part ? archive.sizeOf(part) : 0, LIST_LIMITS.sharedTextBytes));
  const rich = new RichText();
  const close = (name: string): void => {
    rich.mark(name, false);
    const end = ends.at(-1) ?? 0;
    if (name === 'si') ends.push(end + packed.write(rich.take(), end));
  };
  const visitor = { open: (name: string) => rich.mark(name, true), text: (text: string) => rich.add(text), close };
  if (part) await archive.read(part, visitor, LIST_LIMITS.sharedTextBytes);
  return (index) => {
    if (ends[index] === undefined || ends[index + 1] === undefined) throw damaged();
    return packed.toString('utf8', ends[index], ends[index + 1]);
  };
}
