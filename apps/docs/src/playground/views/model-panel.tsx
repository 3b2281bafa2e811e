import { withBase } from "vitepress";
import { nextTick, type VNode } from "vue";
import { domains } from "../../domains";
import type { Form } from "../protocol";
import type { Workbench } from "../workbench";
import { estimatorChoice } from "./estimator-choice";
import { fieldView, foldedFields, inputId, onSubmit, otherFaultView } from "./fields";

const MOST_NAMES = 40;

function columnButtons(bench: Workbench): VNode {
  const insert = (term: string): void => {
    const formula = document.getElementById(inputId("options", "formula")) as HTMLTextAreaElement;
    formula.setRangeText(term, formula.selectionStart, formula.selectionEnd, "end");
    bench.type("options", "formula", formula.value);
    formula.focus();
  };
  return (
    <div class="names" role="group" aria-label="Insert a column's name in the formula">
      {bench.state.data?.columns.slice(0, MOST_NAMES).map(({ term }) => (
        <button type="button" onClick={() => insert(term)}>
          {term}
        </button>
      ))}
    </div>
  );
}

function runView(bench: Workbench): VNode {
  const { isFitting, progress } = bench.state;
  // One button does both, so that the keyboard's focus stays on it.
  return (
    <div class="run">
      <button id="fit" type="submit" class="main">
        {isFitting ? "Cancel" : "Fit"}
      </button>
      {isFitting &&
        (progress ? (
          <progress aria-label={progress.label} value={progress.done} max={progress.total} />
        ) : (
          <progress aria-label="Fitting" />
        ))}
      {isFitting && progress && (
        <span id="progress" class="help">{`${progress.label} ${progress.done} of ${progress.total}`}</span>
      )}
    </div>
  );
}

async function fitAndFocus(bench: Workbench): Promise<void> {
  await bench.fit();
  await nextTick();
  const option = bench.state.faults.options?.option;
  document.getElementById(option === undefined ? "result-title" : inputId("options", option))?.focus();
}

function optionsForm(bench: Workbench, { fields, example }: Form): VNode {
  const formula = fields.find(({ name }) => name === "formula");
  const others = fields.filter((field) => field !== formula);
  const main = others.filter(({ name, required }) => required || name in example);
  return (
    <form key={bench.state.id} onSubmit={onSubmit(() => (bench.state.isFitting ? bench.cancel() : fitAndFocus(bench)))}>
      {formula && [fieldView(bench, "options", formula), columnButtons(bench)]}
      <div class="fields">{main.map((field) => fieldView(bench, "options", field))}</div>
      {foldedFields(
        bench,
        "options",
        "More options",
        others.filter((field) => !main.includes(field)),
      )}
      {runView(bench)}
    </form>
  );
}

export function modelPanel(bench: Workbench): VNode {
  const { id, form } = bench.state;
  const listing = domains.flatMap(({ estimators }) => estimators).find((entry) => entry.id === id);
  return (
    <section aria-labelledby="model-title">
      <h2 id="model-title">2. Model</h2>
      {estimatorChoice("estimator", "Estimator", id, (chosen) => bench.choose(chosen))}
      <p class="help">
        {listing && `${listing.summary} `}
        <a href={withBase(listing ? `/estimators/${id}.html` : "/guide/methods.html")} target="_blank">
          {listing ? "Its page" : "Which method do I need?"}
        </a>
      </p>
      {form && optionsForm(bench, form)}
      {otherFaultView(bench, "options", form?.fields ?? [])}
    </section>
  );
}
