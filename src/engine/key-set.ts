import { randomInt } from 'node:crypto';

const LANES = 3;
const SEED = randomInt(2 ** 31);

/**
 * A set of strings that keeps only a 96-bit hash of each, outside the JavaScript heap, so that a million keys take
 * about 25 MB. The chance that two of a million collide is below one in 10^17.
 */
export class KeySet {
  private slots = new Int32Array(16 * LANES);
  size = 0;
  private first = 0;
  private second = 0;
  private third = 0;

  has(text: string): boolean {
    this.hash(text);
    return this.slots[this.locate()] !== 0;
  }

  /** Whether it was new. */
  add(text: string): boolean {
    this.hash(text);
    if (!this.insert()) return false;
    if (++this.size * LANES > this.slots.length * 0.75) this.grow();
    return true;
  }

  private hash(text: string): void {
    let a = SEED ^ text.length;
    let b = ~SEED;
    let c = 0x3c6ef372;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      a = mix(a ^ code) + c;
      b = mix(b + code) ^ a;
      c = mix(c - code) + b;
    }
    // The first lane is never zero, which marks an empty slot.
    this.first = mix(a + c) || 1;
    this.second = mix(b ^ this.first);
    this.third = mix(c + this.second);
  }

  /** The slot that holds the last hash, or the empty one where it would go. */
  private locate(): number {
    const { slots, first, second, third } = this;
    const mask = slots.length / LANES - 1;
    for (let slot = third & mask; ; slot = (slot + 1) & mask) {
      const at = slot * LANES;
      if (slots[at] === 0 || (slots[at] === first && slots[at + 1] === second && slots[at + 2] === third)) return at;
    }
  }

  private insert(): boolean {
    const at = this.locate();
    if (this.slots[at] !== 0) return false;
    this.slots[at] = this.first;
    this.slots[at + 1] = this.second;
    this.slots[at + 2] = this.third;
    return true;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(old.length * 2);
    for (let at = 0; at < old.length; at += LANES) {
      this.first = old[at] ?? 0;
      this.second = old[at + 1] ?? 0;
      this.third = old[at + 2] ?? 0;
      if (this.first !== 0) this.insert();
    }
  }
}

function mix(input: number): number {
  let value = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return value ^ (value >>> 16);
}
