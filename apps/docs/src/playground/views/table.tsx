import type { TextColumn } from "@estimand/report";
import type { VNode } from "vue";

export function tableView(label: string, columns: TextColumn[]): VNode {
  return (
    <div class="table" role="region" aria-label={label} tabindex={0}>
      <table>
        {columns.some(({ heading }) => heading) && (
          <thead>
            <tr>
              {columns.map(({ heading, numeric }) => (
                <th scope="col" class={{ number: numeric }}>
                  {heading}
                </th>
              ))}
            </tr>
          </thead>
        )}
        <tbody>
          {columns[0].cells.map((_, i) => (
            <tr>
              {columns.map(({ cells, numeric }) => (
                <td class={{ number: numeric }}>{cells[i]}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
