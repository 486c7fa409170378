import type pg from 'pg';

/** Fixed SQL with parameters. Prisma's client and its transactions are such, and so is `Prepared`. */
export interface Statements {
  $queryRaw<Rows = unknown>(parts: TemplateStringsArray, ...values: unknown[]): Promise<Rows>;
  $executeRaw(parts: TemplateStringsArray, ...values: unknown[]): Promise<number>;
}

const statements = new Map<TemplateStringsArray, { name: string; text: string }>();

/**
 * For the statements that every request runs. Each connection plans them once, and they pass Prisma's engine by, which
 * costs more than they do. Unlike Prisma, it reads a bigint as text.
 */
export class Prepared implements Statements {
  constructor(
    private readonly connection: pg.Pool | pg.PoolClient,
    private readonly explain: (error: unknown) => unknown,
  ) {}

  async $queryRaw<Rows = unknown>(parts: TemplateStringsArray, ...values: unknown[]): Promise<Rows> {
    return (await this.send(parts, values)).rows as Rows;
  }

  async $executeRaw(parts: TemplateStringsArray, ...values: unknown[]): Promise<number> {
    return (await this.send(parts, values)).rowCount ?? 0;
  }

  private async send(parts: TemplateStringsArray, values: unknown[]): Promise<pg.QueryResult> {
    const statement = statements.get(parts) ?? {
      name: `efface_${statements.size}`,
      text: parts.reduce((text, part, at) => `${text}$${at}${part}`),
    };
    statements.set(parts, statement);
    try {
      return await this.connection.query({ ...statement, values });
    } catch (error) {
      throw this.explain(error);
    }
  }
}
