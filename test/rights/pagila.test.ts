import assert from 'node:assert/strict';
import { loadPublicDatabase } from '../support/public-databases.js';
import { query } from '../support/sql.js';
import { type Club, useClub } from './club.js';

const customer = { column: 'customer_id', table: 'customer' };
const tables = {
  customer: { erase: 'delete', owns: [{ column: 'address_id', table: 'address' }] },
  address: { erase: 'delete' },
  rental: { ownedBy: [customer], erase: 'delete' },
  payment: { ownedBy: [customer, { column: 'rental_id', table: 'rental' }], erase: 'delete' },
};

describe('an export of a Pagila customer', () => {
  let club: Club;
  useClub((opened) => (club = opened));

  it("holds all of their rows and none of anyone else's", async function () {
    const url = await loadPublicDatabase(this, 'pagila');
    // Someone else pays for one of their rentals. An erasure would take that payment, but it is not theirs to see.
    await query(
      url,
      `update payment set customer_id = 2 where payment_id = (select min(payment_id) from payment where customer_id = 1)`,
    );
    const subjects = { customer: { store: 'db', table: 'customer', identifiers: { id: 'customer_id' } } };
    club.writeMap({ version: 1, subjects, stores: { db: { type: 'postgres', url, tables } } });
    const zip = await club.exported({ subject: 'customer', identifiers: { id: '1' } });
    assert.equal(Object.keys(zip).length, 9);
    for (const table of Object.keys(tables)) {
      const from = table === 'address' ? 'address join customer using (address_id)' : table;
      const ids = (rows) => rows.map((row) => Number(row[`${table}_id`])).sort();
      const theirs = ids(await query(url, `select ${table}_id from ${from} where customer_id = 1`));
      assert.ok(theirs.length > 0);
      assert.deepEqual(ids(JSON.parse(zip[`json/db/${table}.json`])), theirs);
      assert.equal(zip[`csv/db/${table}.csv`].trimEnd().split('\r\n').length, theirs.length + 1);
    }
  });
});
