import { charsetOf } from './charset.js';
import { CLOSE, commentEnd, isSpace, isWordByte, MORE, OPEN, QUOTE, type Syntax, tokenEnd } from './syntax.js';

export interface Token {
  kind: 'word' | 'name' | 'string' | 'mark' | 'group';
  /** Without its quotes. */
  text: string;
  /** What stands between the brackets of a group. */
  inside?: Token[];
}

/** Walks the tokens of one statement. */
export class Tokens {
  private at = 0;

  private constructor(
    private readonly list: Token[],
    private readonly syntax: Syntax,
  ) {}

  static of(bytes: Buffer, syntax: Syntax): Tokens {
    const charset = charsetOf(syntax);
    const top: Token[] = [];
    const open = [top];
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = isSpace(bytes[at]) ? at + 1 : commentEnd(bytes, at, syntax, true);
      if (end > at) continue;
      if (end !== MORE) end = tokenEnd(bytes, at, syntax);
      if (end === MORE) break;
      const list = open.at(-1) ?? top;
      const text = charset.decode(bytes.subarray(at, end));
      const quote = text[0] ?? '';
      if (bytes[at] === OPEN) {
        const inside: Token[] = [];
        list.push({ kind: 'group', text: '', inside });
        open.push(inside);
      } else if (bytes[at] === CLOSE) open.pop();
      else if (isWordByte(bytes[at])) list.push({ kind: 'word', text });
      else if (end - at === 1) list.push({ kind: 'mark', text });
      else
        list.push({
          kind: bytes[at] === QUOTE ? 'string' : 'name',
          text: text.slice(1, -1).replaceAll(quote + quote, quote),
        });
    }
    return new Tokens(top, syntax);
  }

  get done(): boolean {
    return this.at >= this.list.length;
  }

  /** The rest, to be walked without moving this one. */
  copy(): Tokens {
    return new Tokens(this.list.slice(this.at), this.syntax);
  }

  peek(): Token | undefined {
    return this.list[this.at];
  }

  next(): Token | undefined {
    return this.list[this.at++];
  }

  /** Moves past the first of these phrases that stands here, and gives it. */
  take(...phrases: string[]): string | undefined {
    const found = phrases.find((phrase) => this.standsAt(this.at, phrase));
    if (found) this.at += found.split(' ').length;
    return found;
  }

  /** Moves past this phrase if it stands anywhere ahead, outside brackets. */
  seek(phrase: string): boolean {
    const found = this.find(phrase);
    if (found >= 0) this.at = found + phrase.split(' ').length;
    return found >= 0;
  }

  has(phrase: string): boolean {
    return this.find(phrase) >= 0;
  }

  /** A name's parts, such as a schema and a table. Empty when no name stands here. */
  path(): string[] {
    const parts: string[] = [];
    do {
      const token = this.peek();
      if (token?.kind !== 'word' && token?.kind !== 'name') break;
      const folds = token.kind === 'word' && this.syntax.dialect === 'postgres';
      parts.push(folds ? token.text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : token.text);
      this.at++;
    } while (this.take('.'));
    return parts;
  }

  /** The comma-separated items of the group that stands here. */
  group(): Tokens[] | undefined {
    const inside = this.peek()?.inside;
    if (!inside) return undefined;
    this.at++;
    return new Tokens(inside, this.syntax).items();
  }

  /** The rest, cut at its commas. */
  items(): Tokens[] {
    const items: Token[][] = this.done ? [] : [[]];
    while (!this.done) {
      if (this.take(',')) items.push([]);
      else items.at(-1)?.push(this.next() as Token);
    }
    return items.map((item) => new Tokens(item, this.syntax));
  }

  /** The names in the next group ahead. */
  names(): string[] | undefined {
    while (!this.done && !this.peek()?.inside) this.at++;
    return this.group()?.map((item) => item.path().join('.'));
  }

  private find(phrase: string): number {
    return this.list.findIndex((_, at) => at >= this.at && this.standsAt(at, phrase));
  }

  private standsAt(at: number, phrase: string): boolean {
    return phrase.split(' ').every((word, offset) => {
      const token = this.list[at + offset];
      return (token?.kind === 'word' || token?.kind === 'mark') && token.text.toUpperCase() === word;
    });
  }
}
