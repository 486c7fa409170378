import { createHash } from 'node:crypto';
import type { FastifyReply } from 'fastify';

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
main { max-width: 34rem; margin: 12vh auto; padding: 0 1.25rem }
h1 { font-size: 1.4rem } code { overflow-wrap: anywhere }
button { font: inherit; padding: .6rem 1rem; margin: .5rem .5rem 0 0; border-radius: 6px; cursor: pointer }
button[value=erased] { background: #1d4ed8; color: #fff; border: 1px solid #1d4ed8 }
button[value=refused] { background: none; border: 1px solid GrayText }`;

const POLICY = `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'`;

const escaped = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

function page(reply: FastifyReply, title: string, content: string): string {
  reply.type('text/html; charset=utf-8').headers({ 'content-security-policy': POLICY, 'x-robots-tag': 'noindex' });
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title><style>${STYLE}</style><main><h1>${title}</h1>${content}</main></html>`;
}

/** Opening it changes nothing, since mail scanners open every link. */
export function questionPage(reply: FastifyReply, { request, store }: { request: string; store: string }): string {
  return page(
    reply,
    'Confirm the erasure',
    `<p>You were asked to erase a person's data from <strong>${escaped(store)}</strong>, under the reference <code>${escaped(request)}</code>.</p>
<p>Confirm only once it is done. Your answer goes into a signed certificate.</p>
<form method="post"><button name="status" value="erased">It is erased</button><button name="status" value="refused">We will not erase it</button></form>`,
  );
}

export function closingPage(reply: FastifyReply, outcome: 'taken' | 'ended' | 'unknown'): string {
  if (outcome === 'taken')
    return page(reply, 'Thank you', '<p>Your answer has been passed on. You can close this page.</p>');
  if (outcome === 'ended')
    return page(reply, 'Nothing more to do', '<p>This request no longer waits for your answer.</p>');
  return page(
    reply.code(404),
    'This link is not valid',
    '<p>Check that you have the whole link, as it was sent to you.</p>',
  );
}
