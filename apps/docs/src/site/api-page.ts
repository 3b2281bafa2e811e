import type { ApiEntry, ApiItem } from "@estimand/build/api";
import { exportNameOf } from "../snippets";
import { blocks, fenced, plain } from "./markdown";

/** A doc comment's code spans stay code, and the rest is plain text. */
const prose = (text: string): string =>
  text
    .split(/(`[^`]*`)/)
    .map((part, k) => (k % 2 === 1 ? part : plain(part)))
    .join("");

function itemSection({ name, kind, declaration, text, tags }: ApiItem, ids: string[]): string {
  const id = kind === "estimator" ? ids.find((candidate) => exportNameOf(candidate) === name) : undefined;
  return blocks(
    `### ${name}`,
    id
      ? `An [estimator](registry.md#estimator): see [${id}](../estimators/${id}.md) for its options.`
      : fenced("ts", declaration),
    prose(text),
    ...tags.map((tag) => (tag.name === "example" ? fenced("ts", tag.text) : `**${tag.name}** ${prose(tag.text)}`)),
  );
}

/** A package's README, then everything that it exports. */
export function apiPage(readme: string, entries: ApiEntry[], ids: string[]): string {
  return blocks(
    "---\noutline: [2, 3]\n---",
    readme,
    ...entries
      .filter(({ items }) => items.length > 0)
      .flatMap(({ specifier, items }) => [
        `## Exports of ${specifier}`,
        ...items.map((item) => itemSection(item, ids)),
      ]),
  );
}
