/** The part of an Apache Arrow table that is read. It is matched by shape, so Arrow is no dependency. */
export interface ArrowTable {
  numRows: number;
  schema: { fields: readonly { name: string; type: { typeId: number; scale?: number } }[] };
  getChildAt(index: number): Iterable<unknown> | null;
}

const TYPE_IDS = { decimal: 7, date: 8, timestamp: 10 };

export function isArrowTable(data: object): data is ArrowTable {
  return typeof (data as ArrowTable).getChildAt === "function" && Array.isArray((data as ArrowTable).schema?.fields);
}

export function arrowColumns(table: ArrowTable): [string, unknown[]][] {
  return table.schema.fields.map(({ name, type: { typeId, scale = 0 } }, j) => {
    const cellOf = (value: unknown): unknown => {
      if (value == null) return value;
      // Arrow gives a decimal without its scale, and a date as milliseconds.
      if (typeId === TYPE_IDS.decimal) return Number(`${String(value)}e${-scale}`);
      return typeId === TYPE_IDS.date || typeId === TYPE_IDS.timestamp ? new Date(Number(value)) : value;
    };
    return [name, Array.from(table.getChildAt(j) ?? [], cellOf)];
  });
}
