export { describeColumns, describeValues, type ColumnSummary } from "./describe";
export { FILE_LIMITS } from "./limits";
export { READ_OPTIONS } from "./option-specs";
export { readCsv, readTable } from "./read";
export type { FileTable, ReadOptions, Source } from "./types";
