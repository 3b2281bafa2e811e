export { renderCsv } from "./csv";
export { plainText } from "./escape";
export { renderMarkdown } from "./markdown";
export { sectionsOf, type Section, type TextColumn } from "./tables/sections";
export { alignColumns, renderText } from "./text";
