import { decodeText } from '../../text-file.js';
import { messageOf, Refused } from '../server/call.js';

const MOST_BYTES = 16 * 1024 * 1024;
const ATTACHMENT = /\/Type \/EmbeddedFile\b[\s\S]{0,1000}?\/Length (\d+)[\s\S]{0,200}?stream\r?\n/;

/** The text of a JWS file, or of the attachment in one of our PDFs. */
export async function readCertificateFile(file: File): Promise<string> {
  try {
    if (file.size > MOST_BYTES) throw new Error('It is over 16 MB, too large for a certificate. Is it the right file?');
    const bytes = new Uint8Array(await file.arrayBuffer());
    const characters = new TextDecoder('latin1').decode(bytes);
    return characters.startsWith('%PDF-') ? await attachmentOf(file, characters) : decodeText(bytes, file.name);
  } catch (error) {
    throw Refused.field('file', messageOf(error));
  }
}

async function attachmentOf(pdf: File, characters: string): Promise<string> {
  const remedy =
    'No signed certificate could be read from this PDF. Save its attachment, certificate.jws, and choose that.';
  const found = ATTACHMENT.exec(characters);
  if (!found) throw new Error(remedy);
  const start = found.index + found[0].length;
  let size = 0;
  const bounded = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, output) {
      size += chunk.length;
      if (size > MOST_BYTES) throw new RangeError('The attachment is too large');
      output.enqueue(chunk);
    },
  });
  const packed = pdf.slice(start, start + Number(found[1])).stream();
  return new Response(packed.pipeThrough(new DecompressionStream('deflate')).pipeThrough(bounded))
    .text()
    .catch(() => Promise.reject(new Error(remedy)));
}
