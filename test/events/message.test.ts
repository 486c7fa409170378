import assert from 'node:assert/strict';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { UsageError } from '../../src/errors.js';
import { decodeEvent, encodeEvent } from '../../src/events/message.js';

const event = {
  eventId: 'e1',
  subject: 'customer',
  identifiers: { id: '17' },
  receivedAt: new Date('2026-03-01T10:00:00.250Z'),
};

/** As a sender with another revision of the file would encode it. */
function encodeWith(fields: string, message: object) {
  return protobuf.parse(`syntax = "proto3"; message M { ${fields} }`).root.lookupType('M').encode(message).finish();
}

describe('the event message', () => {
  it('keeps its bytes', () => {
    const published = '0801120265311a08637573746f6d657222080a02696412023137';
    assert.equal(encodeEvent({ ...event, receivedAt: undefined }).toString('hex'), published);
    assert.deepEqual(decodeEvent(encodeEvent(event)), event);
  });

  it('reads one from a sender that knows fewer fields, or more', () => {
    const core = 'string subject = 3; map<string, string> identifiers = 4;';
    const bare = { ...event, eventId: undefined, receivedAt: undefined };
    assert.deepEqual(decodeEvent(encodeWith(core, event)), bare);
    const newer = `${core} uint32 version = 1; string reason = 20; repeated fixed64 tags = 21; M parent = 22; float f = 23;`;
    const additions = { version: 7, reason: 'moved', tags: [1, 2], parent: { identifiers: { id: '1' } }, f: 0.5 };
    assert.deepEqual(decodeEvent(encodeWith(newer, { ...event, ...additions })), bare);
  });

  it("reads one behind a schema registry's frame", () => {
    assert.deepEqual(decodeEvent(Buffer.concat([Buffer.from([0, 0, 0, 0, 42, 0]), encodeEvent(event)])), event);
  });

  it('never reads part of an identifier, or mends its text', () => {
    const bytes = encodeEvent({ subject: 'customer', identifiers: { id: '17' } });
    assert.throws(() => decodeEvent(bytes.subarray(0, -1)), UsageError);
    assert.throws(() => decodeEvent(Buffer.concat([bytes.subarray(0, -1), Buffer.from([0xff])])), UsageError);
  });

  it('refuses JSON, nothing, noise and great size with an error of its own', () => {
    for (const text of [JSON.stringify(event), '']) assert.throws(() => decodeEvent(Buffer.from(text)), UsageError);
    assert.throws(() => decodeEvent(encodeEvent({ ...event, eventId: 'x'.repeat(70_000) })), /over 64 KB/);
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 40 }), (bytes) => assert.throws(() => decodeEvent(bytes), UsageError)),
      { seed: 8 },
    );
  });
});
