export { describeColumns, type ColumnSummary } from "./describe";
export { FILE_LIMITS } from "./limits";
export { readCsv, readTable } from "./read";
export type { FileTable, ReadOptions, Source } from "./types";
