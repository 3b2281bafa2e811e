import type { VNode } from "vue";
import type { DataView } from "../protocol";
import type { Workbench } from "../workbench";
import { estimatorChoice } from "./estimator-choice";
import { foldedFields, onSubmit, otherFaultView } from "./fields";
import { tableView } from "./table";

const MOST_COLUMNS = 500;

function columnsView({ name, rows, columns, notes }: DataView): VNode {
  const shown = columns.slice(0, MOST_COLUMNS);
  return (
    <div id="columns">
      <p role="status">
        <strong>{name}</strong>
        {`: ${rows.toLocaleString("en")} rows, ${columns.length} columns`}
      </p>
      {tableView("Columns", [
        { heading: "Column", cells: shown.map((column) => column.name), numeric: false },
        { heading: "Type", cells: shown.map(({ type }) => type), numeric: false },
        { heading: "Missing", cells: shown.map(({ missing }) => String(missing)), numeric: true },
        { heading: "Values", cells: shown.map(({ values }) => values), numeric: false },
      ])}
      {shown.length < columns.length && <p class="help">{`The first ${MOST_COLUMNS} columns are shown.`}</p>}
      {notes.map((note) => (
        <p class="help">{note}</p>
      ))}
    </div>
  );
}

export function dataPanel(bench: Workbench): VNode {
  const { source, data, readingFields, faults } = bench.state;
  const isFile = source !== undefined && "file" in source;
  const open = (files: FileList | null | undefined): unknown => files?.[0] && bench.openFile(files[0]);
  const drop = (event: DragEvent): void => {
    event.preventDefault();
    open(event.dataTransfer?.files);
  };
  return (
    <section aria-labelledby="data-title">
      <h2 id="data-title">1. Data</h2>
      <div class="drop" onDragover={(event) => event.preventDefault()} onDrop={drop}>
        <label for="file">Drop a CSV, xlsx, JSON or Parquet file here, or choose one</label>
        <input id="file" type="file" onChange={({ target }) => open((target as HTMLInputElement).files)} />
      </div>
      {estimatorChoice("example", "Or open an example", source && !isFile ? source.exampleOf : "", (id) =>
        bench.openExample(id),
      )}
      {otherFaultView(bench, "reading", isFile ? readingFields : [])}
      {data ? columnsView(data) : source && !faults.reading && <p role="status">Reading…</p>}
      {isFile && (
        <form onSubmit={onSubmit(() => bench.readAgain())}>
          {foldedFields(
            bench,
            "reading",
            "How to read the file",
            readingFields,
            <button type="submit">Read again</button>,
          )}
        </form>
      )}
    </section>
  );
}
