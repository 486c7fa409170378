import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { loadPublicDatabase, type PublicDatabase } from '../support/public-databases.js';
import { sharedPath } from '../support/shared.js';
import { Project, places } from './project.js';

const EXPECTED: [PublicDatabase, string, Record<string, string | undefined>][] = [
  ['pagila', 'customer', { 'customer.address_id': 'owns address', 'payment.rental_id': 'restricts rental' }],
  ['sakila-mysql', 'customer', { 'rental.customer_id': 'ownedBy customer', 'payment.rental_id': 'mentions rental' }],
  ['chinook-postgres', 'customer', { 'invoice_line.invoice_id': 'ownedBy invoice' }],
  ['chinook-mysql', 'Customer', { 'InvoiceLine.InvoiceId': 'ownedBy Invoice' }],
  ['chinook-sqlite', 'Customer', { 'Invoice.CustomerId': 'ownedBy Customer' }],
  ['supabase-auth', 'auth.users', { 'auth.refresh_tokens.user_id': 'ownedBy auth.users' }],
  ['openstreetmap', 'users', { 'issues.resolved_by': 'mentions users', 'nodes.changeset_id': 'restricts changesets' }],
  ['documenso', 'User', { 'Organisation.ownerUserId': 'restricts User', 'Session.userId': 'ownedBy User' }],
  ['lobsters', 'users', { 'messages.author_user_id': 'sharedBy users', 'hats.granted_by_user_id': 'mentions users' }],
];

describe('init on public schemas', () => {
  for (const [name, subject, someLinks] of EXPECTED) {
    it(`drafts ${name} with no fault that would block`, async function () {
      const project = new Project(await loadPublicDatabase(this, name));
      const report = await project.init();
      assert.equal(report.subjects[0]?.table, subject);
      const undecided = report.undecided.map((table) => `undecided_table ${table}`).sort();
      assert.deepEqual(places((await project.check()).problems), undecided);
      const links = await project.links();
      for (const [column, link] of Object.entries(someLinks)) assert.equal(links[column], link, column);
      assert.equal((await project.init()).outcome, 'unchanged');
    });
  }

  it('finds at least 90% of the links to users in Lobsters, which has no foreign keys', async function () {
    const annotated = readFileSync(sharedPath(this, 'data/lobsters/annotated.k9db.sql'), 'utf8');
    const wanted = [...annotated.matchAll(/TABLE (\w+) \((.*?)\) ENGINE/gs)].flatMap(([, table, body]) =>
      [...body!.matchAll(/FOREIGN KEY \((\w+)\) \w+ users\(/g)].map(([, column]) => `${table}.${column}`),
    );
    const project = new Project(await loadPublicDatabase(this, 'lobsters'));
    await project.init();
    const links = await project.links();
    const found = wanted.filter((column) => links[column]?.endsWith(' users'));
    assert.equal(wanted.length, 18);
    assert.ok(found.length >= 0.9 * wanted.length, `found ${found.length} of ${wanted.length}`);
  });
});
