import { connected, engineOf, type Query } from '../support/sql.js';

/** Each table's rows, sorted, with every value as the database itself spells it, so that no driver rounds one. */
export type Contents = Record<string, Record<string, unknown>[]>;

const READERS = {
  postgres: async (run: Query) => {
    const tables = await run(`select oid::regclass::text as name from pg_class
      where relkind in ('r', 'm') and relispopulated and relnamespace::regnamespace::text !~ '^(pg_|information_schema)'`);
    const values = '(select json_object_agg(key, value::text) from json_each(to_json(t)))';
    return tables.map(({ name }) => [name, `select ${values} as row from only ${name} t`]);
  },
  mysql: async (run: Query) => {
    const columns =
      await run(`select table_name as name, column_name as col, data_type as type from information_schema.columns
      where table_schema = database() order by ordinal_position`);
    const quote = (name: string) => `\`${name.replaceAll('`', '``')}\``;
    const value = ({ col, type }: any) =>
      /binary|blob|point|bit/.test(type)
        ? `hex(${quote(col)})`
        : `cast(${quote(col)}${type === 'float' ? ' + 0e0' : ''} as char)`;
    return [...new Set(columns.map(({ name }) => name))].map((name) => {
      const list = columns
        .filter((column) => column.name === name)
        .map((column) => `${value(column)} as ${quote(column.col)}`);
      return [name, `select ${list} from ${quote(name)}`];
    });
  },
  sqlite: async (run: Query) => {
    const tables =
      await run(`select t.name, printf('select %s from "%w"', group_concat(printf('typeof("%w") || quote("%w") || octet_length(coalesce("%w", 0)) as "%w"', c.name, c.name, c.name, c.name)), t.name) as statement
      from pragma_table_list t, pragma_table_info(t.name) c where t.type in ('table', 'virtual') and t.name not like 'sqlite%' group by t.name`);
    return tables.map(({ name, statement }) => [name, statement]);
  },
};

/** The whole database, or what it would be after a script, which is rolled back. `ignore` names `table.column`s. */
export function contents(url: string, { after = '', ignore = [] as string[] } = {}): Promise<Contents> {
  const engine = engineOf(url);
  return connected(url, async (run) => {
    await run('begin');
    if (after) await run(after);
    const tables: Contents = {};
    for (const [name, statement] of await READERS[engine](run)) {
      const rows = (await run(statement)).map((row) => Object.entries(engine === 'postgres' ? row.row : row));
      const texts = rows.map((row) =>
        JSON.stringify(Object.fromEntries(row.filter(([column]) => !ignore.includes(`${name}.${column}`)))),
      );
      tables[name] = texts.sort().map((text) => JSON.parse(text));
    }
    await run('rollback');
    return tables;
  });
}
