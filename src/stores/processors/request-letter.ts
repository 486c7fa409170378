import type { Correction, RemoteTask } from '../remote.js';
import type { Letter } from './mail.js';
import { sentValues } from './sent-values.js';

export interface Asking {
  to: string | string[];
  send: string[];
  instructions?: string;
  due: Date;
  /** How many letters went before this one. */
  earlier: number;
  /** How to answer. */
  closing?: string;
}

/** A value is one line of plain text, so that it cannot pass for our own words or for a second person. */
function oneLine(value: string): string {
  return value.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

function listOf(values: RemoteTask['values']): string {
  return Object.entries(values)
    .flatMap(([reference, all]) => all.map((value) => `    ${reference}: ${oneLine(value)}`))
    .join('\n');
}

/** The subject line names no one: it ends up in mail logs and notifications. */
export function requestLetter(task: RemoteTask, { to, send, instructions, due, earlier, closing }: Asking): Letter {
  const paragraphs = [
    earlier > 0 && 'We have had no answer yet to this request.',
    `We have been asked, under the ${task.regulation.toUpperCase()}, to erase the personal data of one ${task.subject}. Please erase all that you hold of them by ${due.toISOString().slice(0, 10)}.`,
    listOf(sentValues(send, task.values)),
    instructions,
    closing,
    `Our reference is ${task.request}. Delete this message too once you are done.`,
  ];
  return {
    to,
    subject: `${earlier > 0 ? 'Reminder: ' : ''}Erasure request ${task.request}`,
    text: paragraphs.filter(Boolean).join('\n\n'),
  };
}

export function correctionLetter(
  { id, subject, values, changes }: Correction,
  { to, send }: Pick<Asking, 'to' | 'send'>,
): Letter {
  const paragraphs = [
    `We have corrected the personal data of one ${subject}, whom you know by:`,
    listOf(sentValues(send, values)),
    'Please correct your records to:',
    listOf(Object.fromEntries(Object.entries(changes).map(([reference, change]) => [reference, [change.to]]))),
    `Nothing is to be erased. Our reference is ${id}. Delete this message once you are done.`,
  ];
  return { to, subject: `Correction ${id}`, text: paragraphs.join('\n\n') };
}

export function confirmAt(link: string): string {
  return `When it is done, or if you must refuse, say so on this page:\n\n${link}`;
}
