import type { VNode } from "vue";
import type { DataSource, Field, FitView } from "../protocol";
import type { Workbench } from "../workbench";
import { fieldView, otherFaultView } from "./fields";

const KEEP_URL_MS = 60_000;

function download(name: string, type: string, text: string | undefined): void {
  if (text === undefined) return;
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
}

async function copy(text: string, button: HTMLElement): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    button.textContent = "Copied";
  } catch {
    // Without HTTPS there is no clipboard to write to.
    getSelection()?.selectAllChildren(button.previousElementSibling as Element);
    button.textContent = "Selected: copy it now";
  }
}

function codeView(id: string, label: string, code: string): VNode {
  return (
    <div class="code" key={code}>
      <pre id={id}>{code}</pre>
      <button type="button" onClick={({ target }) => copy(code, target as HTMLElement)}>{`Copy the ${label}`}</button>
    </div>
  );
}

function predictionsView(bench: Workbench, fit: FitView, fields: Field[]): VNode {
  const predict = async (rows: DataSource | undefined): Promise<void> =>
    download(`${fit.estimator}-predictions.csv`, "text/csv", await bench.predict(fit, rows));
  const forFile = ({ target }: Event): void => {
    const input = target as HTMLInputElement;
    if (input.files?.[0]) void predict({ file: input.files[0], reading: {} });
    input.value = "";
  };
  return (
    <details id="predictions">
      <summary>Download predictions</summary>
      <div class="fields">{fields.map((field) => fieldView(bench, "predicting", field))}</div>
      <div class="run">
        <button type="button" onClick={() => predict(bench.state.source)}>
          For these data
        </button>
        <button type="button" onClick={() => predict(undefined)}>
          From the options alone
        </button>
      </div>
      <div class="field">
        <label for="new-rows">For the rows of another file</label>
        <input id="new-rows" type="file" onChange={forFile} />
      </div>
      {otherFaultView(bench, "predicting", fields)}
    </details>
  );
}

export function exportsView(bench: Workbench, fit: FitView): VNode {
  const fields = bench.state.form?.predictFields;
  return (
    <div>
      <h3>Keep it</h3>
      <div class="run">
        <button
          type="button"
          onClick={async () => download(`${fit.estimator}.html`, "text/html", await bench.report(fit))}
        >
          Download the report
        </button>
        <button type="button" onClick={() => download(`${fit.estimator}.json`, "application/json", fit.saved)}>
          Download the saved fit
        </button>
      </div>
      {fields && predictionsView(bench, fit, fields)}
      <h3>Repeat it</h3>
      {codeView("command", "command", fit.command)}
      {codeView("program", "TypeScript", fit.program)}
    </div>
  );
}
