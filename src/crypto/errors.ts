/** The subject was erased: this envelope can never be read again, or their key is being destroyed right now. */
export class KeyDestroyedError extends Error {
  override readonly name = 'KeyDestroyedError';

  constructor() {
    super("The subject's key was destroyed.");
  }
}

/** The envelope cannot be read, and not because of an erasure. */
export class EnvelopeError extends Error {
  override readonly name = 'EnvelopeError';
}
