import type { VNode } from "vue";
import type { FitView } from "../protocol";
import type { Workbench } from "../workbench";
import { exportsView } from "./exports";
import { tableView } from "./table";

/** As an image, a plot can run no script whatever its labels hold. */
function figureView({ title, caption, svg }: FitView["figures"][number]): VNode {
  return (
    <figure>
      <img alt={title} src={`data:image/svg+xml,${encodeURIComponent(svg)}`} />
      {caption && <figcaption class="help">{caption}</figcaption>}
    </figure>
  );
}

const drawn = new WeakMap<FitView, VNode[]>();

/** Made once for each fit, since every keystroke in a form renders the page again. */
function figuresView(fit: FitView): VNode[] {
  if (!drawn.has(fit)) drawn.set(fit, fit.figures.map(figureView));
  return drawn.get(fit) as VNode[];
}

export function resultPanel(bench: Workbench): VNode {
  const { fit } = bench.state;
  if (!fit)
    return (
      <section class="empty">
        <p>Tables and plots appear here.</p>
      </section>
    );
  return (
    <section id="result" aria-labelledby="result-title">
      <h2 id="result-title" tabindex={-1}>
        {fit.display.title}
      </h2>
      {fit.overview.map((line) => (
        <p>{line}</p>
      ))}
      {fit.warnings.map(({ message }) => (
        <p class="caution">{`Warning: ${message}`}</p>
      ))}
      {fit.sections.flatMap(({ title, columns, omission }) => [
        <h3>{title}</h3>,
        tableView(title, columns),
        omission && <p class="help">{omission}</p>,
      ])}
      {figuresView(fit)}
      <h3>Methods</h3>
      {[fit.display.methods, ...fit.notes, fit.display.citation].map((text) => (
        <p>{text}</p>
      ))}
      {exportsView(bench, fit)}
    </section>
  );
}
