/** Who may call each route of src/api/routes/rights.ts. The letters are explained in core.ts. */
export const RIGHTS: Record<string, string> = {};
