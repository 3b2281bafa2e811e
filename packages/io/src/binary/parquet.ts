import { InputError, quote, rawColumnOf, tableOf, tidyText, typeColumns, type RawColumn } from "@estimand/formula";
import { gunzipSync } from "fflate";
import { decompress } from "fzstd";
import { parquetMetadata, parquetRead, parquetSchema, type Compressors, type FileMetaData } from "hyparquet";
import { completeNames } from "../layout";
import { expectBytes, expectShape, FILE_LIMITS } from "../limits";
import type { FileTable, ReadOptions } from "../types";

const pageOf = (length: number): Uint8Array<ArrayBuffer> => {
  expectBytes(length, FILE_LIMITS.unpackedParquetBytes, "Unpacked, a page of the Parquet file");
  return new Uint8Array(length);
};
const compressors: Compressors = {
  GZIP: (input, length) => gunzipSync(input, { out: pageOf(length) }),
  ZSTD: (input, length) => decompress(input, pageOf(length)),
};
const CODECS = ["UNCOMPRESSED", "SNAPPY", ...Object.keys(compressors)];

function checkChunks({ row_groups: groups }: FileMetaData): void {
  const chunks = groups.flatMap(({ columns }) => columns.flatMap((column) => column.meta_data ?? []));
  const size = chunks.reduce((total, chunk) => total + Number(chunk.total_uncompressed_size), 0);
  expectBytes(size, FILE_LIMITS.unpackedParquetBytes, "Unpacked, the Parquet file");
  const codec = chunks.find((chunk) => !CODECS.includes(chunk.codec))?.codec;
  if (codec)
    throw new InputError(
      "bad-file",
      `The Parquet file is compressed with ${codec}. Write it with Snappy, gzip or zstd.`,
    );
}

async function readColumns(
  bytes: Uint8Array,
  options: ReadOptions,
): Promise<{ names: string[]; columns: RawColumn[]; rowCount: number }> {
  const file = (bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes)).buffer as ArrayBuffer;
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const rowCount = metadata.row_groups.reduce((total, group) => total + Number(group.num_rows), 0);
  expectShape(rowCount, names.length);
  checkChunks(metadata);
  const columns: RawColumn[] = [];
  // One column at a time, so that only one is ever held as JavaScript values.
  for (const name of names) {
    const cells = new Array<unknown>(rowCount);
    let count = 0;
    await parquetRead({
      file,
      metadata,
      compressors,
      columns: [name],
      onChunk({ columnData, rowStart }) {
        for (let i = 0; i < columnData.length; i++) cells[rowStart + i] = columnData[i];
        count += columnData.length;
      },
    });
    if (count !== rowCount) throw new Error(`${name} has ${count} of ${rowCount} values`);
    columns.push(rawColumnOf(name, cells, options));
  }
  return { names, columns, rowCount };
}

export async function readParquet(bytes: Uint8Array, options: ReadOptions): Promise<FileTable> {
  const {
    names: written,
    columns,
    rowCount,
  } = await readColumns(bytes, options).catch((error: Error) => {
    if (error instanceof InputError) throw error;
    throw new InputError("bad-file", `The Parquet file is damaged or cut short: ${quote(error.message)}.`);
  });
  const notes: string[] = [];
  const names = completeNames(written.map(tidyText), [...written.keys()], notes);
  return { ...tableOf(names, typeColumns(names, columns, options), rowCount), source: { format: "parquet", notes } };
}
