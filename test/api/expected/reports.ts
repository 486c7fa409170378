/** Who may call each route of src/api/routes/reports.ts. The letters are explained in core.ts. */
export const REPORTS: Record<string, string> = {};
