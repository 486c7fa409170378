import { parseTemplate } from '../../map/template.js';
import { type Bytes, bytesOf } from '../../stores/redis/key-store.js';

type Token =
  { kind: 'text'; text: Bytes } | { kind: 'value' } | { kind: 'any' } | { kind: 'one'; accepts(byte: string): boolean };

/** Where a value stands in a key. */
export interface Span {
  start: number;
  value: Bytes;
}

/** Tells which values to try for the placeholder at this position, given the key from there on. */
export type Candidates = (position: number, key: Bytes, start: number) => Iterable<Bytes>;

const GLOB = /\\(.)|(\*+)|(\?)|\[(\^?)((?:\\.|[^\]\\])+)\]|(.)/gs;

/**
 * A template with Redis's wildcards in its own text. Values are compared as bytes and never join a glob, so nothing in
 * them is special, and the cost of reading a key does not grow with their number.
 */
export class KeyPattern {
  readonly references: string[];
  /** It names one key for each row, so it needs no scan. */
  readonly exact: boolean;
  private readonly tokens: Token[];

  constructor(readonly text: string) {
    const { literals, references } = parseTemplate(text);
    const isGlob = literals.some((literal) => /[*?[\]]/.test(literal));
    const tokensOf = (literal: Bytes): Token[] => (isGlob ? globTokens(literal) : [{ kind: 'text', text: literal }]);
    this.references = references;
    this.tokens = literals.flatMap((literal, at): Token[] => [
      ...(at > 0 ? [{ kind: 'value' } as const] : []),
      ...tokensOf(bytesOf(literal)),
    ]);
    this.exact = this.tokens.every(({ kind }) => kind === 'text' || kind === 'value');
  }

  /** All that comes before the first wildcard: for an exact pattern, the key. */
  prefix(values: readonly Bytes[]): Bytes {
    let prefix = '';
    let position = 0;
    for (const token of this.tokens) {
      if (token.kind !== 'text' && token.kind !== 'value') break;
      prefix += token.kind === 'text' ? token.text : values[position++];
    }
    return prefix;
  }

  /** Every way in which the key fits. There can be several, as a value may hold the separator. */
  readings(key: Bytes, candidates: Candidates): Span[][] {
    const found: Span[][] = [];
    const read = (index: number, at: number, spans: Span[], tried: Set<number>): void => {
      const token = this.tokens[index];
      if (!token) {
        if (at === key.length) found.push(spans);
      } else if (token.kind === 'text') {
        if (key.startsWith(token.text, at)) read(index + 1, at + token.text.length, spans, tried);
      } else if (token.kind === 'one') {
        if (at < key.length && token.accepts(key.charAt(at))) read(index + 1, at + 1, spans, tried);
      } else if (token.kind === 'value') {
        for (const value of candidates(spans.length, key, at)) {
          read(index + 1, at + value.length, [...spans, { start: at, value }], new Set());
        }
      } else {
        const first = index === this.tokens.length - 1 ? key.length : at;
        // `tried` keeps several stars from multiplying each other's work.
        for (let end = first; end <= key.length && !tried.has(end * this.tokens.length + index); end++) {
          tried.add(end * this.tokens.length + index);
          read(index + 1, end, spans, tried);
        }
      }
    };
    read(0, 0, [], new Set());
    return found;
  }
}

function globTokens(literal: Bytes): Token[] {
  const tokens: Token[] = [];
  for (const [, escaped, any, one, negated, range, plain] of literal.matchAll(GLOB)) {
    const last = tokens.at(-1);
    if (any) tokens.push({ kind: 'any' });
    else if (one) tokens.push({ kind: 'one', accepts: () => true });
    else if (range) tokens.push({ kind: 'one', accepts: classTest(range, Boolean(negated)) });
    else if (last?.kind === 'text') last.text += escaped ?? plain;
    else tokens.push({ kind: 'text', text: escaped ?? plain ?? '' });
  }
  return tokens;
}

function classTest(members: Bytes, negated: boolean): (byte: string) => boolean {
  const ranges = [...members.matchAll(/\\(.)|(.)-(.)|(.)/gs)].map(([, escaped, from, to, plain]) =>
    [escaped ?? from ?? plain ?? '', escaped ?? to ?? plain ?? ''].sort(),
  );
  return (byte) => ranges.some(([low = '', high = '']) => low <= byte && byte <= high) !== negated;
}
