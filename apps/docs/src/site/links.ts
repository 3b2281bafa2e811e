import { posix } from "node:path";

/** Where on the site each kind of file in the repository goes. */
const ROUTES: [RegExp, string][] = [
  [/^docs\/([\w-]+\.md)$/, "guide/$1"],
  [/^docs\/([\w-]+\.svg)$/, "guide/$1"],
  [/^CONTRIBUTING\.md$/, "guide/contributing.md"],
  [/^README\.md$/, "index.md"],
  [/^packages\/([\w-]+)\/README\.md$/, "api/$1.md"],
  [/^packages\/[\w-]+\/src\/(?!data\/)([\w-]+)\/README\.md$/, "estimators/$1.md"],
];

export function routeOf(source: string): string | undefined {
  const route = ROUTES.find(([pattern]) => pattern.test(source));
  return route && source.replace(...route);
}

/** Turns a file's relative links into links within the site. A link to a file that has no page becomes its text. */
export function relink(markdown: string, source: string): string {
  return markdown.replace(
    /\[((?:[^\]`\n]|`[^`\n]*`)*)\]\((?![a-z]+:|#)([\w./-]+\.\w+)(#[^)\s]*)?\)/g,
    (_, text, target, anchor = "") => {
      const route = routeOf(posix.join(posix.dirname(source), target));
      return route ? `[${text}](../${route}${anchor})` : text;
    },
  );
}
