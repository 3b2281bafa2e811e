import type { VNode } from "vue";
import { domains } from "../../domains";
import { valueOf } from "./fields";

export function estimatorChoice(
  id: string,
  label: string,
  chosen: string,
  choose: (estimator: string) => unknown,
): VNode {
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} value={chosen} onChange={(event) => choose(valueOf(event))}>
        <option value="" disabled>
          Choose…
        </option>
        {domains.map(({ title, estimators }) => (
          <optgroup label={title}>
            {estimators.map((entry) => (
              <option value={entry.id}>{`${entry.id}: ${entry.title}`}</option>
            ))}
          </optgroup>
        ))}
      </select>
    </div>
  );
}
