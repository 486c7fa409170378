import { UsageError } from '../../errors.js';

/** Nothing is dropped or drawn as a box: a certificate that reads differently from what was signed is worse than none. */
export class UnprintableError extends UsageError {
  constructor(cluster: string) {
    const points = [...cluster].map((each) => `U+${each.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}`);
    super(
      `The certificate has a character (${points.slice(0, 4).join(' ')}) that the PDF cannot show. It shows Latin, Greek, ` +
        'Cyrillic, Korean, Japanese, Chinese, Devanagari and Thai. Use the JWS or the JSON, which hold all of the text.',
    );
  }
}
